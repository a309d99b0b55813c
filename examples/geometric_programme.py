"""The largest box for given areas of wall and floor: a geometric programme, convex in the logarithms."""

import sympy as sp

import barrieropt as bo

log_sizes = sp.symbols("log_height log_width log_depth")
height, width, depth = map(sp.exp, log_sizes)

problem = bo.Problem(
    maximize=sum(log_sizes),
    subject_to={
        "walls": sp.log(2 * height * width + 2 * height * depth) <= sp.log(200),
        "floor": sp.log(width * depth) <= sp.log(60),
        "height to width": (sp.log(0.5), sp.log(height / width), sp.log(2)),
        "depth to width": (sp.log(0.5), sp.log(depth / width), sp.log(2)),
    },
)

if __name__ == "__main__":
    result = problem.solve()
    print(f"convexity is {problem.convexity}")
    print(f"{result.status}: {result[height]:.3f} high, {result[width]:.3f} wide, {result[depth]:.3f} deep")
    for name in ("walls", "floor"):
        print(f"1% more {name} gives {result.shadow_price(name):.2f}% more volume")
