"""Rules that shrink an LP or a QP before any step is taken, and the way back for points and proofs."""
