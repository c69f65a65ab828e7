from .calibration import Calibration as Calibration
from .measures import effective_duration as effective_duration
from .measures import running_effective_duration as running_effective_duration
from .refusal import Refusal as Refusal
