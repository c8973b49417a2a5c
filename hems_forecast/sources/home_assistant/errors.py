"""This module names what can go wrong between the service and Home Assistant."""

from hems_forecast.core.errors import HemsError


class HomeAssistantError(HemsError):
    """It has a cause and a fix, which are free of tokens and of whatever text the other side sent."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause} {advice}")
        self.cause, self.advice = cause, advice


class TokenRefusedError(HomeAssistantError):
    """Home Assistant counts every further try as a failed login."""


class CommandError(HomeAssistantError):
    def __init__(self, command: str, code: str) -> None:
        super().__init__(
            f"Home Assistant could not carry out {command}.",
            "Look in its log, and check that the recorder and energy integrations are loaded.",
        )
        self.code = code
