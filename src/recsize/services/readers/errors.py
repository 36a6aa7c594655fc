"""Why a file was refused."""

from recsize.services.errors import RecsizeError

CURL_HINT = "With curl, send it as `--data-binary @FILE`, since `-d` drops line ends."


class FileError(RecsizeError):
    """The file cannot be read, or cannot serve as what it is used for."""

    code = "unreadable_file"


class AmbiguousFileError(FileError):
    """The file has two readings; the detail names the parameter that settles it."""

    code = "ambiguous_file"


class FileTooLargeError(FileError):
    """The file is past a limit, which the detail names."""

    code = "file_too_large"


class NoTableError(FileError):
    """Nothing in the file, or in one sheet of it, looks like stamped values."""


class OptionError(FileError):
    code = "invalid_parameter"


def cut_off(line: int) -> FileError:
    return FileError(
        f"The file is cut off at line {line}. Download it again, or delete that line.",
        code="file_cut_off",
    )
