"""Plain text: how people type mathematics, and how to say things briefly."""

from .abridging import fraction, most_telling, number, quoted, shortened
from .notation import FLIPPED, MAXIMIZE, MINIMIZE, RELATIONS, SUBJECT_TO, plain_signs
