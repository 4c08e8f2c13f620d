"""XTbML, the format of the Society of Actuaries' table library."""


def is_xml(data: bytes) -> bool:
    return data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def read_xtbml(data, name, unit):
    raise NotImplementedError
