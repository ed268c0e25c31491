"""Writers of the files that scopes and programs save. Each takes int16 codes, shots x samples."""

import struct
from dataclasses import dataclass

import h5py
import numpy as np
from scipy.io import savemat


@dataclass(frozen=True)
class Scope:
    interval: float = 4e-10
    start: float = -2e-9
    scale: float = 2**-14
    zero: float = 0.125
    channel: int = 2
    coupling: int = 0

    def volts(self, codes):
        return self.zero + self.scale * codes.astype(float)

    def times(self, codes):
        return self.start + self.interval * np.arange(codes.shape[1])


SCOPE = Scope()


def _packed(size, order, fields):
    head = bytearray(size)
    for offset, (layout, *values) in fields.items():
        struct.pack_into(order + layout, head, offset, *values)
    return bytes(head)


def trc(path, codes, scope=SCOPE, order="<", sweeps=1):
    shots = len(codes)
    stamps = bytes(16 * shots * (shots > 1))
    fields = {
        0: ("16s16s2h", b"WAVEDESC", b"LECROY_2_3", 1, order == "<"),
        36: ("7i", 346, 0, 0, len(stamps), 0, 0, codes.nbytes),
        116: ("9i", codes.size, codes.size, 0, codes.size - 1, 0, 1, 0, shots, sweeps),
        156: (
            "4fhHfd",
            scope.scale,
            -scope.zero,
            31745,
            -32001,
            8,
            shots % 2**16,
            scope.interval,
            scope.start,
        ),
        196: ("48s48s", b"V", b"S"),
        326: ("h", scope.coupling),
        344: ("h", scope.channel - 1),
    }
    body = _packed(346, order, fields) + stamps + codes.astype(f"{order}i2").tobytes()
    path.write_bytes(b"#9%09d" % len(body) + body)


def wfm(path, codes, scope=SCOPE, order="<", version=3, summary=False):
    if summary:
        codes = np.vstack([codes, codes.mean(axis=0).astype(codes.dtype)])
    vertical, horizontal, size = {1: (166, 478, 820), 2: (168, 480, 822), 3: (168, 488, 838)}[
        version
    ]
    frames = np.pad(codes, [(0, 0), (16, 16)], constant_values=77).astype(f"{order}i2")
    width, others = frames[0].nbytes, len(frames) - 1
    curve = struct.pack(f"{order}10x5I", 0, 32, width - 32, width, width)
    offset = size + 54 * others
    fields = {
        0: ("2s8s", b"\x0f\x0f" if order == "<" else b"\xf0\xf0", b":WFM#00%d" % version),
        11: ("IBI", offset + frames.nbytes - 7, 2, offset),
        72: ("IHI", others, 512, others > 0),
        110: ("4I", len(frames), 1, 1, 2),
        142: ("I", len(frames)),
        146: ("IIH", len(frames), len(frames), summary),
        vertical: ("ddI20s", scope.scale, scope.zero, 0, b"V"),
        horizontal: ("ddI20s", scope.interval, scope.start, frames.shape[1], b"s"),
        size - 30: ("30s", curve),
    }
    tables = bytes(24 * others) + curve * others
    path.write_bytes(_packed(size, order, fields) + tables + frames.tobytes() + bytes(8))


def keysight_bin(path, codes, scope=SCOPE, kind=1):
    parts = []
    for channel, values in ((scope.channel, codes), (4, -codes)):
        for segment, volts in enumerate(scope.volts(values).astype("<f4"), start=len(codes) > 1):
            fields = {
                0: ("5I", 140, kind, 1, len(volts), 1),
                32: ("2d2I", scope.interval, scope.start, 2, 1),
                112: ("16sdI", b"%d" % channel, segment * 1e-3, segment),
                140: ("IHHI", 12, 1, 4, volts.nbytes),
            }
            parts.append(_packed(152, "<", fields) + volts.tobytes())
    body = b"".join(parts)
    path.write_bytes(struct.pack("<4sII", b"AG10", 12 + len(body), len(parts)) + body)


def infiniium(path, codes, scope=SCOPE):
    with h5py.File(path, "w") as file:
        file["FileType/KeysightH5FileType"] = np.bytes_("Keysight Waveform")
        name = f"Channel {scope.channel}"
        group = file.create_group(f"Waveforms/{name}")
        group.attrs.update(XInc=scope.interval, XOrg=scope.start, YInc=scope.scale, YOrg=scope.zero)
        group.attrs.update(NumPoints=codes.shape[1], NumSegments=len(codes) * (len(codes) > 1))
        group.attrs.update(XUnits=np.bytes_("Second"), YUnits=np.bytes_("Volt"))
        for segment, values in enumerate(codes, start=1):
            group[f"{name} Seg{segment}Data" if len(codes) > 1 else f"{name}Data"] = values


def _csv(path, header, form, times, volts):
    rows = "".join(form.format(t, v) for t, v in zip(times.ravel(), volts.ravel(), strict=True))
    path.write_text(header + rows)


def lecroy_csv(path, codes, scope=SCOPE):
    shots, samples = codes.shape
    header = f"LECROYHDO9404,30152,Waveform\nSegments,{shots},SegmentSize,{samples}\n"
    header += "Segment,TrigTime,TimeSinceSegment1\n"
    header += "".join(f"#{k + 1},28-Dec-2020 13:34:10,{k * 1e-3:g}\n" for k in range(shots))
    jitter = scope.interval * (0.37 * np.arange(shots)[:, None] % 1)
    times = scope.times(codes) + jitter
    _csv(path, header + "Time,Ampl\n", "{:.7g},{:.9g}\n", times, scope.volts(codes))


def tektronix_csv(path, codes, scope=SCOPE):
    header = (
        f"Model,MSO44\nLabel,\nWaveform Type,ANALOG\nHorizontal Units,s\n"
        f"Sample Interval,{scope.interval:.8e}\nRecord Length,{codes.shape[1]}\nZero Index,5.0\n"
        f"Vertical Units,V\n{f'FastFrame Count,{len(codes)}' * (len(codes) > 1)}\n"
        f"ANALOG_Thumbnail,\nyOffset,{scope.zero:.8e}\nyPosition,0\n\nTIME,CH{scope.channel}\n"
    )
    times = np.tile(scope.times(codes), len(codes))
    _csv(path, header, "{:.8e},{:.8e}\n", times, scope.volts(codes))


def keysight_csv(path, codes, scope=SCOPE):
    header = f"x-axis,{scope.channel},4\nsecond,Volt,Volt\n"
    _csv(path, header, "{:+.5E},{:+.8E},+0.0E+00\n", scope.times(codes), scope.volts(codes))


def rigol_csv(path, codes, scope=SCOPE):
    header = f"X,CH{scope.channel},Start,Increment,\n"
    header += f"Sequence,Volt,{scope.start:e},{scope.interval:e}\n"
    _csv(path, header, "{},{:.8e},\n", np.arange(codes.size), scope.volts(codes))


def npy(path, codes):
    with path.open("wb") as file:
        np.save(file, codes)


def npz(path, codes, save=np.savez):
    with path.open("wb") as file:
        save(file, rate=2.5e9, note="dye", x=codes)


def mat(path, codes, compress=False):
    variables = {"rate": 2.5e9, "note": "dye", "x": codes}
    savemat(path, variables, appendmat=False, do_compression=compress)


def mat73(path, codes):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["note"] = np.array([[100], [121], [101]], np.uint16)
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
        file.create_dataset("x", data=np.atleast_2d(codes).T, compression="gzip")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def hdf5(path, codes):
    with h5py.File(path, "w") as file:
        file["rate"], file["run/x"] = 2.5e9, codes
