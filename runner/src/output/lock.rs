//! Keeps a second process away from a folder or a checkpoint.
//!
//! The lock is the operating system's, on a small file, so it ends with its process however that
//! ends. A file that a kill leaves behind is no lock, and the next holder removes it.

use super::note;
use std::{
    fs::{self, File, TryLockError},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
    sync::{LazyLock, Once},
    time::{Duration, Instant},
};

/// How the name of every lock file ends.
pub(crate) const LOCK_SUFFIX: &str = ".backspin-lock";
/// Some network file systems give a file a new number each time that it is opened. On those, every
/// attempt seems to have met a removed file.
const ATTEMPTS: u32 = 50;

static HOST: LazyLock<String> = LazyLock::new(|| sysinfo::System::host_name().unwrap_or_default());

pub(crate) struct Lock {
    file: File,
    path: PathBuf,
}

impl Lock {
    /// An error of the kind `ResourceBusy` says who holds it.
    pub fn take(path: &Path) -> io::Result<Self> {
        Self::take_by(path, File::try_lock)
    }

    /// For a lock that nobody holds for long.
    pub(super) fn wait_for(path: &Path) -> io::Result<Self> {
        let deadline = Instant::now() + Duration::from_secs(300);
        loop {
            match Self::take(path) {
                Err(it) if it.kind() == ErrorKind::ResourceBusy && Instant::now() < deadline => {
                    std::thread::sleep(Duration::from_millis(20));
                }
                result => return result,
            }
        }
    }

    fn take_by(path: &Path, try_lock: fn(&File) -> Result<(), TryLockError>) -> io::Result<Self> {
        let (mut file, locked) = open_and_lock(path, try_lock)?;
        match locked {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(busy(Holder::read(path))),
            Err(TryLockError::Error(error)) => match Holder::read(path) {
                Some(holder) if holder.is_running_here() => return Err(busy(Some(holder))),
                _ => warn_of_no_locks(path, &error),
            },
        }
        // The lock holds without this line, which only names its holder to others.
        let holder = format!("{} {}\n", std::process::id(), *HOST);
        _ = file.set_len(0).and_then(|()| file.write_all(holder.as_bytes()));
        Ok(Self { file, path: path.to_owned() })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // In the other order, the file that is removed could be the next holder's.
        _ = fs::remove_file(&self.path);
        _ = self.file.unlock();
    }
}

/// A holder may remove the file between our opening and locking it. A lock on that file would keep
/// nobody out, so this starts again.
fn open_and_lock(
    path: &Path,
    try_lock: fn(&File) -> Result<(), TryLockError>,
) -> io::Result<(File, Result<(), TryLockError>)> {
    let mut attempts = 0;
    loop {
        let opened = File::options().write(true).create(true).truncate(false).open(path);
        // In a shared folder, a file that another user's kill has left can only be read.
        let file = opened.or_else(|error| File::open(path).map_err(|_| error))?;
        let locked = try_lock(&file);
        attempts += 1;
        if is_at(&file, path) || attempts == ATTEMPTS {
            return Ok((file, locked));
        }
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let [open, named] = [file.metadata(), fs::metadata(path)].map(|it| Some(it.ok()?.ino()));
    open.is_some() && open == named
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}

/// The process that last took a lock.
struct Holder {
    process: u32,
    host: String,
}

impl Holder {
    fn read(path: &Path) -> Option<Self> {
        let text = fs::read_to_string(path).ok()?;
        let (process, host) = text.lines().next()?.split_once(' ')?;
        Some(Self { process: process.parse().ok()?, host: host.to_owned() })
    }

    /// A container that is started again may give this process the number of the killed one.
    fn is_running_here(&self) -> bool {
        self.host == *HOST && self.process != std::process::id() && is_running(self.process)
    }
}

#[cfg(unix)]
fn is_running(process: u32) -> bool {
    use rustix::process::{Pid, test_kill_process};
    let process = process.try_into().ok().and_then(Pid::from_raw);
    process.is_some_and(|it| test_kill_process(it).is_ok())
}

#[cfg(not(unix))]
fn is_running(_: u32) -> bool {
    false
}

fn busy(holder: Option<Holder>) -> io::Error {
    let holder = holder.map(|it| format!(" ({} on {})", it.process, it.host)).unwrap_or_default();
    let message =
        format!("another process{holder} is writing to it; wait for that one, or stop it");
    io::Error::new(ErrorKind::ResourceBusy, message)
}

fn warn_of_no_locks(path: &Path, error: &io::Error) {
    static WARNED: Once = Once::new();
    let folder = path.parent().unwrap_or(path).display();
    WARNED.call_once(|| {
        note(format_args!(
            "warning: files in {folder} cannot be locked ({error}), so a process on another host \
             that writes there too would go unnoticed"
        ));
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

    #[test]
    fn there_is_one_holder_at_a_time_and_no_file_afterwards() {
        let folder = tempfile::tempdir().unwrap();
        let (path, holders) = (folder.path().join(LOCK_SUFFIX), AtomicU32::new(0));
        let contend = || {
            for _lock in (0..2000).filter_map(|_| Lock::take(&path).ok()) {
                assert_eq!(holders.fetch_add(1, SeqCst), 0);
                std::thread::yield_now();
                holders.fetch_sub(1, SeqCst);
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(contend)));
        assert!(!path.exists());
    }

    #[cfg(unix)]
    #[test]
    fn without_locks_only_a_living_holder_on_this_host_is_in_the_way() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(LOCK_SUFFIX);
        let take_after = |process: u32, host: &str| {
            fs::write(&path, format!("{process} {host}\n")).unwrap();
            let taken =
                Lock::take_by(&path, |_| Err(TryLockError::Error(ErrorKind::Unsupported.into())));
            taken.err().map(|error| error.kind())
        };
        let mut cat = std::process::Command::new("cat");
        let mut holder = cat.stdin(std::process::Stdio::piped()).spawn().unwrap();
        assert_eq!(take_after(holder.id(), &HOST), Some(ErrorKind::ResourceBusy));
        assert_eq!(take_after(holder.id(), "another host"), None);
        holder.wait().unwrap();
        assert_eq!(take_after(holder.id(), &HOST), None);
    }
}
