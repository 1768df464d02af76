//! The Fast DDS profile that lets this process send large messages whole.
//!
//! Fast DDS reads profiles only from a file that the environment names, and only once, when the
//! first node is made. Other middlewares ignore the variable.

use std::env;
use std::io::Write;
use std::mem::MaybeUninit;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

const PROFILE: &str = include_str!("../../../config/fastdds.xml");

/// The variable that names a profile, up to Fast DDS 2 and from 3 on.
const NAMING: [&str; 2] = [
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
];

/// Profiles that Fast DDS finds in the working directory by itself.
const FOUND: [&str; 2] = [
    "DEFAULT_FASTRTPS_PROFILES.xml",
    "DEFAULT_FASTDDS_PROFILES.xml",
];

/// Free bytes of shared memory that the profile asks for: its segment, and half as much again for
/// ports and for other processes. Fast DDS fills the segment at once, and dies if it does not fit.
const ROOM: u128 = 24 << 20;

/// Names our profile in the environment, unless the user has chosen transports. The file lasts
/// until the result is dropped.
pub fn offer() -> Result<Option<NamedTempFile>> {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    if NAMING.into_iter().any(is_set)
        || is_set("FASTDDS_BUILTIN_TRANSPORTS")
        || FOUND.iter().any(|name| Path::new(name).exists())
    {
        return Ok(None);
    }
    let free = free_shared_memory();
    ensure!(free >= ROOM, "/dev/shm has only {} MiB free", free >> 20);
    let file = NamedTempFile::new().or_else(|_| NamedTempFile::new_in("/dev/shm"));
    let mut file = file.context("there is nowhere to write a Fast DDS profile")?;
    file.write_all(PROFILE.as_bytes())?;
    for name in NAMING {
        // SAFETY: this comes first in `main`, before rcl, tokio or rayon start a thread.
        unsafe { env::set_var(name, file.path()) };
    }
    Ok(Some(file))
}

fn free_shared_memory() -> u128 {
    let mut state = MaybeUninit::<libc::statvfs>::zeroed();
    // SAFETY: the path is a C string, and the struct is all integers, so it is valid whether the
    // call fills it in or leaves the zeros.
    let state = unsafe {
        libc::statvfs(c"/dev/shm".as_ptr(), state.as_mut_ptr());
        state.assume_init()
    };
    u128::from(state.f_bavail) * u128::from(state.f_frsize)
}
