//! The signals that ask the program to stop.

use std::io;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Request {
    CtrlC,
    /// From a scheduler, a launcher, a limit or a terminal that has closed.
    Other,
}

#[cfg(unix)]
pub(super) struct Signals(Vec<(tokio::signal::unix::Signal, Request)>);

#[cfg(unix)]
impl Signals {
    pub fn listen() -> io::Result<Self> {
        use libc::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
        use tokio::signal::unix::signal;
        // `nohup` keeps a run alive by starting it with SIGHUP ignored, and a handler would undo
        // that. A shell ignores SIGINT for every job in the background, unasked, so that stays.
        let unless_ignored = [SIGHUP, SIGUSR2, SIGXCPU].into_iter().filter(|&it| !is_ignored(it));
        let listen = |number: libc::c_int| {
            let request = if number == SIGINT { Request::CtrlC } else { Request::Other };
            Ok((signal(number.into())?, request))
        };
        let numbers = [SIGINT, SIGTERM, SIGUSR1].into_iter().chain(unless_ignored);
        numbers.map(listen).collect::<io::Result<_>>().map(Self)
    }

    pub async fn next(&mut self) -> Request {
        use std::task::Poll;
        std::future::poll_fn(|context| {
            let mut signals = self.0.iter_mut();
            let arrived = signals.find_map(|(signal, request)| {
                signal.poll_recv(context).is_ready().then_some(request)
            });
            arrived.map_or(Poll::Pending, |request| Poll::Ready(*request))
        })
        .await
    }
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "neither std, nix nor rustix can safely read a signal's action")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(windows)]
pub(super) struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    pub fn listen() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    pub async fn next(&mut self) -> Request {
        self.0.recv().await;
        Request::CtrlC
    }
}
