from . import models as models
from .errors import InputError as InputError
from .errors import Notice as Notice
from .model import Model as Model
from .processes import Contagion as Contagion
from .processes import Field as Field
from .processes import Transition as Transition
from .structure import Degrees as Degrees
