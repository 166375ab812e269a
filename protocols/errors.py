"""The exceptions that users see."""


class UserError(Exception):
    """A mistake that the user can mend. The message gives the cause and the remedy."""


class FinalError(UserError):
    """One that a resumed run would meet again."""
