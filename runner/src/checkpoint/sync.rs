//! Waits until a file is on its disk.

use std::{fs::File, io};

#[cfg(not(unix))]
pub(super) fn sync(file: &File) -> io::Result<()> {
    file.sync_all()
}

#[cfg(unix)]
pub(super) fn sync(file: &File) -> io::Result<()> {
    or_fsync(file.sync_all(), file)
}

/// On macOS `sync_all` is `F_FULLFSYNC`, which network shares and FUSE refuse, each with an error of
/// its own. Any other error must stand: a second attempt could succeed although data was lost.
#[cfg(unix)]
fn or_fsync(synced: io::Result<()>, file: &File) -> io::Result<()> {
    let refusals = [libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY, libc::EINVAL].map(Some);
    match synced {
        Err(error) if refusals.contains(&error.raw_os_error()) => Ok(rustix::fs::fsync(file)?),
        result => result,
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_falls_back_on_fsync_and_a_failed_write_does_not() {
        let file = tempfile::tempfile().unwrap();
        let after = |code, file| or_fsync(Err(io::Error::from_raw_os_error(code)), file);
        assert!(after(libc::ENOTSUP, &file).is_ok() && after(libc::ENOTTY, &file).is_ok());
        assert_eq!(after(libc::EIO, &file).unwrap_err().raw_os_error(), Some(libc::EIO));
        // A pipe cannot be synced, so this error shows that `fsync` was called.
        let pipe = File::from(std::os::fd::OwnedFd::from(io::pipe().unwrap().1));
        assert!(
            after(libc::ENOTTY, &pipe).is_err_and(|it| it.raw_os_error() != Some(libc::ENOTTY))
        );
    }
}
