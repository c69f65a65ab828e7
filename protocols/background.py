"""A sound that is looped through a whole block, under the trials."""

from protocols.source import AnySource

Background = AnySource
