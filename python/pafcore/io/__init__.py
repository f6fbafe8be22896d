"""Readers, a module per format. Internal: use `pafcore.read`."""

import os

from pafcore._recording import Recording


def read(path: str | os.PathLike[str]) -> Recording:
    import wfdb

    record = wfdb.rdrecord(os.fspath(path).removesuffix(".hea"))
    return Recording.from_ecg(
        record.p_signal, record.fs, leads=record.sig_name, name=record.record_name
    )
