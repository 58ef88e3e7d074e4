"""What the pipeline needs of messages, whether they come from rclpy or from a bag."""

from typing import Any, Protocol, TypeAlias

Message: TypeAlias = Any
SECOND = 1_000_000_000  # all times are integer nanoseconds
LATEST_STAMP = 2**31 * SECOND - 1


class Wire(Protocol):
    """Turns messages into bytes and back."""

    def decode(self, raw: Any, message_type: str) -> Message:
        """Deserialise. May raise anything."""

    def encode(self, message: Message, message_type: str) -> Any:
        """Serialise."""

    def blank(self, message_type: str) -> Message:
        """Give a message with default values. Raises `SecestError` for an unknown type."""

    def number_type(self, parent: Message, field: str) -> str:
        """Give the NumPy name of the type of a numeric field, or of its elements."""


def stamp_of(message: Message) -> int | None:
    """Give the header's stamp; None without a header."""
    try:
        stamp = message.header.stamp
        return int(stamp.sec) * SECOND + int(stamp.nanosec)
    except AttributeError:
        return None


def set_stamp(message: Message, time: int) -> None:
    """Set the header's stamp, if there is a header, as nearly as it can hold the time."""
    if stamp_of(message) is not None:
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(min(max(time, 0), LATEST_STAMP), SECOND)


def field_names(message: Message) -> list[str]:
    """List a message's fields; none for a number, a string or an array."""
    if hasattr(message, 'get_fields_and_field_types'):
        return list(message.get_fields_and_field_types())
    names = getattr(message, '__dict__', {})
    return [name for name in names if not name.startswith('_') and not name.isupper()]
