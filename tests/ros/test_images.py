"""Encodings, compressed images, changes of size, and images that are broken."""

import array
import io
import struct
import zlib

import numpy as np
import PIL.Image
from checks import assert_room_homographies, assert_room_planes, planes_once_calibrated
from room import Room, image, malformed
from sensor_msgs.msg import CompressedImage

BAYER = ("rggb", "bggr", "gbrg", "grbg")


def encodings(grey):
    """The same grey picture in every encoding, by a description of it."""
    wide, neutral = grey.astype("<u2"), np.full_like(grey, 128)
    cases = {name: image(grey, name) for name in ("mono8", "8UC1", *(f"bayer_{p}8" for p in BAYER))}
    cases |= {name: image(np.dstack([grey] * 3), name) for name in ("rgb8", "bgr8", "8UC3")}
    cases |= {name: image(np.dstack([grey] * 3 + [neutral]), name) for name in ("rgba8", "bgra8", "8UC4")}
    return cases | {
        "padded": image(grey, padding=13),
        "padded colour": image(np.dstack([grey] * 3), "bgr8", padding=5),
        "uyvy": image(np.dstack([neutral, grey]), "yuv422"),
        "yuyv": image(np.dstack([grey, neutral]), "yuv422_yuy2"),
        "nv21": semi_planar(grey, "nv21"),
        "10 bits": image(wide << 2, "mono16"),
        "12 bits": image(wide << 4, "16UC1"),
        "16 bits": image(wide << 8, "mono16"),
        "big-endian": image((wide << 8 | 0x55).astype(">u2"), "mono16", padding=2),
        "16-bit Bayer": image(wide << 8, "bayer_grbg16"),
    }


def semi_planar(grey, name):
    message = image(np.vstack([grey, np.full_like(grey[::2], 128)]), name)
    message.height = len(grey)
    return message


def compressed(data, name):
    return CompressedImage(format=name, data=array.array("B", data))


def encode(grey, kind):
    file = io.BytesIO()
    PIL.Image.fromarray(grey).save(file, kind, quality=95)
    return file.getvalue()


def test_every_encoding_shows_the_same_room(node, room):
    lefts, rights = encodings(room.view(0)), encodings(room.view(1))
    for name, left in lefts.items():
        print(name)
        assert_room_homographies(node.result("homographies", node.send([left, rights[name]])), room)


def test_one_image_may_hold_both_views_and_a_single_camera_says_so(start, room):
    both = [image(np.hstack([room.view(0), room.view(1)]))]
    node = start(input="side_by_side")
    node.connect()
    node.read("planes", "mask")
    assert_room_planes(planes_once_calibrated(node, both, room.infos()))
    assert node.wait(node.received["mask"].copy)[-1].width == room.width

    mono = start(input="mono")
    mono.connect()
    mono.read("homographies")
    mono.says("input: side_by_side", lambda: mono.send(both))


def test_a_change_of_resolution_is_survived(start, room, pair):
    large = Room(400, 300)
    stereo, mono = start(), start(input="mono", min_parallax=0)
    for node in (stereo, mono):
        node.connect()
        node.warm_up(pair, "homographies")
    assert_room_homographies(stereo.result("homographies", stereo.send(large.pair())), large)
    mono.warm_up(large.pair(), "keypoints")
    assert_room_homographies(mono.result("homographies", mono.send(large.pair(1))), large)


def test_malformed_images_are_dropped_and_counted(node, room, pair):
    broken = malformed(pair[0])
    for left in broken:
        node.send([left, pair[1]])
        assert_room_homographies(node.result("homographies", node.send(pair)), room)
    assert node.count("dropped_malformed", len(broken)) == len(broken)
    assert f"malformed image: on {node.namespace}/left/image_rect" in node.console()
    assert node.console().count("malformed image") < len(broken) / 2


def test_tiny_and_unequal_images_cost_only_their_frame(node, room, pair):
    dot, strip = np.zeros((1, 1), np.uint8), room.view(0)[:2]
    for odd in ([image(dot), image(dot)], [image(strip), image(strip)], [pair[0], Room(200, 100).pair()[1]]):
        node.send(odd)
        node.poll(lambda: None, 0.2)
        assert_room_homographies(node.result("homographies", node.send(pair)), room)
    assert "panicked" not in node.console()


def test_compressed_images_work_and_a_huge_claim_is_refused(start, room):
    node = start(transport="compressed")
    node.connect("image_rect/compressed", CompressedImage)
    png, jpeg = ([compressed(encode(room.view(p), kind), kind) for p in (0, 1)] for kind in ("png", "jpeg"))
    node.warm_up(png, "homographies")
    peak = node.memory("VmHWM")

    good = bytes(png[0].data)
    head = b"IHDR" + struct.pack(">II", 30_000, 30_000) + good[24:29]
    bomb = good[:12] + head + struct.pack(">I", zlib.crc32(head)) + good[33:]
    for count, data in enumerate((bomb, good[:200], b"", b"not an image"), 1):
        node.send([compressed(data, "png"), png[1]])
        assert node.count("dropped_malformed", count) == count
    assert "30000x30000" in node.console()
    assert node.memory("VmHWM") < peak + 20

    for frame in (png, jpeg):
        assert_room_homographies(node.result("homographies", node.send(frame)), room)
