//! The actix side: one kind of actor round any core, the threads that it runs on, and its mail.

mod lane;
mod router;
mod shell;

pub(crate) use lane::Lane;
pub(crate) use router::Router;
pub use shell::Handle;

/// Tells the host that something has ended which should have gone on.
#[derive(Clone, Default)]
pub(crate) struct Alarm(tokio::sync::watch::Sender<Option<String>>);

impl Alarm {
    /// The first cause is kept.
    pub fn raise(&self, cause: String) {
        self.0.send_modify(|first| *first = first.take().or(Some(cause)));
    }

    pub async fn cause(&self) -> String {
        let mut alarm = self.0.subscribe();
        alarm.wait_for(Option::is_some).await.ok().and_then(|cause| cause.clone()).unwrap_or_default()
    }
}
