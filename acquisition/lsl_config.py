"""Load liblsl, and keep it on this machine when asked to."""

from protocols.errors import UserError

LOCAL_CONFIG = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""


def load_lsl(local: bool) -> None:
    """Call before anything else touches LSL, which reads its configuration once."""
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError):
        raise UserError(
            "The LSL library (liblsl) could not be loaded. Reinstall pylsl with "
            "'pip install --force-reinstall pylsl', or install liblsl and set PYLSL_LIB to it."
        ) from None
    if local:
        pylsl.set_config_content(LOCAL_CONFIG)
