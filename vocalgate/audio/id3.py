"""The extent of an ID3v2 tag, which taggers put in front of any format."""


def id3_size(head: bytes) -> int:
    """The length of the ID3v2 tag that starts here, or 0."""
    if len(head) < 10 or head[:3] != b"ID3" or not 2 <= head[3] <= 4 or max(head[6:10]) > 127:
        return 0
    return (20 if head[5] & 16 else 10) + (head[6] << 21 | head[7] << 14 | head[8] << 7 | head[9])
