"""Models from files and to files, with a folder for each format."""

from .dispatch import EXTENSIONS, FORMATS, read_model, write_model
from .files import write_text
