"""The final check. Every claim of every method passes through here, on the user's own problem.

Only x, the multipliers of the rows and a ray come from the method, and none of them is trusted.
"""

from .conflict import MOST_MEMBERS, irreducible
from .feasibility import violation
from .infeasibility import farkas_proof, touching_rows
from .interior import is_interior, needs_interior
from .nearness import NEARLY, near_miss
from .optimality import allowed_gap, objective_size, optimum, rests_on_rounding, rounding_cost
from .settling import is_settled
from .unboundedness import unbounded_along
