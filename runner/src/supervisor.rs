//! Watches over long work: signals, timers and the progress bar.

mod signals;

use crate::{Result, output};
use anyhow::Context;
use backspin_kernel::Control;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use signals::{Request, Signals};
use std::time::{Duration, Instant};
use tokio::sync::oneshot;

/// Launchers may deliver one signal twice. Only a later one means "now".
const SAME_SIGNAL: Duration = Duration::from_secs(1);

/// Runs `work` on a thread of its own. A signal stops the control that it is given, and a second
/// Ctrl-C ends the process.
pub(crate) fn supervise<T: Send>(work: impl FnOnce(&Control) -> Result<T> + Send) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let control = &Control::default();
    // Listening starts before the work does, so that no early signal kills it.
    let mut signals =
        runtime.block_on(async { Signals::listen() }).context("cannot catch signals")?;
    std::thread::scope(|scope| {
        let (alive, ended) = oneshot::channel::<()>();
        let worker = scope.spawn(move || {
            let _alive = alive;
            work(control)
        });
        runtime.block_on(async {
            tokio::select! {
                _ = ended => {}
                () = stop_on_signal(&mut signals, control) => {}
            }
        });
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Schedulers follow their warning with more signals while the run is saving: Slurm with SIGTERM,
/// LSF with one SIGINT and then SIGTERM. So only Ctrl-C, pressed twice, gives the saving up.
async fn stop_on_signal(signals: &mut Signals, control: &Control) {
    let mut first_ctrl_c = None;
    loop {
        let request = signals.next().await;
        control.stop();
        tracing::info!("stopping on a signal");
        if request == Request::CtrlC
            && first_ctrl_c.get_or_insert_with(Instant::now).elapsed() >= SAME_SIGNAL
        {
            output::note("interrupted again: leaving without saving");
            std::process::exit(130);
        }
    }
}

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, std::num::NonZero::get)
}

/// A bar of `length` steps on standard error. It shows only on a terminal, and leaves no trace.
pub(crate) fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:20} {percent:>3}%  {eta:>3} left  {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// Shows `bar` on a standard error that is no terminal, such as a launcher's pipe to one.
pub(crate) fn force_progress_bar(bar: &ProgressBar) {
    const DRAWS_A_SECOND: u8 = 10;
    let pipe = Box::new(console::Term::buffered_stderr());
    bar.set_draw_target(ProgressDrawTarget::term_like_with_hz(pipe, DRAWS_A_SECOND));
}
