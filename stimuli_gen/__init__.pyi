from .refusal import Refusal as Refusal
