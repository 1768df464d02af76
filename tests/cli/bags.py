"""Bags of the corner scene, written by the `rosbags` package."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import corner
import lz4.frame  # type: ignore[import-untyped]
import numpy as np
from PIL import Image
from rosbags import rosbag1
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

STORE = get_typestore(Stores.ROS2_JAZZY)
START, PERIOD = 1_700_000_000_000_000_000, 100_000_000

Entry = tuple[str, int, Any]
"""A topic, the time of recording and a message."""


def make(name: str, *fields: object) -> Any:
    message_type: Any = STORE.types[name.replace("/", "/msg/")]
    return message_type(*fields)


def header(stamp: int, frame: str = "eye") -> Any:
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, 10**9)), frame)


def image(frame: int, side: str, stamp: int, *, compressed: bool = False) -> Any:
    pixels = corner.view(frame, side)
    if compressed:
        file = io.BytesIO()
        Image.fromarray(pixels).save(file, "png")
        data = np.frombuffer(file.getvalue(), np.uint8)
        return make("sensor_msgs/CompressedImage", header(stamp, side), "png", data)
    size = (corner.HEIGHT, corner.WIDTH)
    return make("sensor_msgs/Image", header(stamp, side), *size, "mono8", 0, corner.WIDTH, pixels.ravel())


def info(side: str) -> Any:
    matrices = map(np.array, ([0.0] * 5, corner.K, corner.IDENTITY, corner.projection(side)))
    size = (corner.HEIGHT, corner.WIDTH)
    roi = make("sensor_msgs/RegionOfInterest", 0, 0, *size, False)
    return make("sensor_msgs/CameraInfo", header(0, side), *size, "plumb_bob", *matrices, 0, 0, roi)


def transform(topic: str, stamp: int, parent: str, child: str, right: float, *, optical: bool = False) -> Entry:
    """The child frame stands `right` metres along the parent's x axis. An `optical` one looks along that axis."""
    quaternion = (-0.5, 0.5, -0.5, 0.5) if optical else (0.0, 0.0, 0.0, 1.0)
    shift, turn = make("geometry_msgs/Vector3", right, 0.0, 0.0), make("geometry_msgs/Quaternion", *quaternion)
    link = make(
        "geometry_msgs/TransformStamped", header(stamp, parent), child, make("geometry_msgs/Transform", shift, turn)
    )
    return topic, stamp, make("tf2_msgs/TFMessage", [link])


def camera(side: str, frames: int, *, skew: int = 0, compressed: bool = False) -> list[Entry]:
    """One camera's images, with a single CameraInfo after the first."""
    topic = f"/rig/{side}/image_raw" + "/compressed" * compressed
    stamps = [START + frame * PERIOD + skew for frame in range(frames)]
    entries = [(topic, stamp, image(frame, side, stamp, compressed=compressed)) for frame, stamp in enumerate(stamps)]
    entries.insert(1, (f"/rig/{side}/camera_info", stamps[0] + 1, info(side)))
    return entries


def rig(frames: int, *, skew: int = 0, compressed: bool = False) -> list[Entry]:
    left = camera("left", frames, compressed=compressed)
    right = camera("right", frames, skew=skew, compressed=compressed)
    return sorted(left + right, key=lambda entry: entry[1])


def write(
    path: Path, entries: Iterable[Entry], compression: str = "none", *, little_endian: bool = True, sqlite: bool = False
) -> Path:
    """`compression` is `none`, `lz4`, or what zstd applies to: `storage`, `file` or `message`."""
    writer = Writer(path, version=9, storage_plugin=StoragePlugin.SQLITE3 if sqlite else StoragePlugin.MCAP)
    if compression != "lz4":
        writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
    with writer:
        if compression == "lz4":
            # The writer has no option for it, but takes any compressor.
            storage: Any = writer.storage
            storage.compression, storage.compressor = "lz4", lz4.frame.compress
        connections = {}
        for topic, time, message in entries:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            data = STORE.serialize_cdr(message, kind, little_endian=little_endian)
            writer.write(connections[topic], time, data)
    return path


def write_ros1(path: Path, entries: Iterable[Entry], compression: str = "none") -> Path:
    """`compression` is `none`, `lz4` or `bz2`."""
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
    writer = rosbag1.Writer(path)
    if compression != "none":
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression.upper()])
    writer.chunk_threshold = 200_000
    with writer:
        connections = {}
        for topic, time, message in entries:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], time, STORE.cdr_to_ros1(STORE.serialize_cdr(message, kind), kind))
    return path


def write_as(kind: str, folder: Path, entries: Iterable[Entry]) -> Path:
    """The one file of a bag. `kind` is `mcap`, `sqlite` or `ros1`, a dash and the compression."""
    storage, compression = kind.split("-")
    if storage == "ros1":
        folder.mkdir()
        return write_ros1(folder / "a.bag", entries, compression)
    write(folder, entries, compression, sqlite=storage == "sqlite")
    return next(path for path in folder.iterdir() if path.name != "metadata.yaml")


def with_tf(entries: Iterable[Entry], frames: int) -> list[Entry]:
    """The rig slides along x of `odom`. TF comes between the images, and its static part last."""
    times = [START + (2 * frame - 1) * PERIOD // 2 for frame in range(frames + 1)]
    moving = [transform("/tf", time, "odom", "base", (i - 0.5) * corner.STEP) for i, time in enumerate(times)]
    fixed = [
        transform("/tf_static", times[-1], "base", side, right)
        for side, right in (("left", 1.0), ("right", 1.0 + corner.BASELINE))
    ]
    return sorted([*entries, *moving, *fixed], key=lambda entry: entry[1])
