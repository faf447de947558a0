//! The actor round a core. It carries envelopes and keeps time, and decides nothing.

use std::sync::Arc;

use actix::{Actor, ActorFutureExt, Addr, AsyncContext, Context, Handler, SpawnHandle, WrapFuture};
use tactus_link::{Envelope, Linked, Wire};
use tactus_model::service::{Address, CellTime, Outbox, Service};

use super::{Alarm, Lane, Router};
use crate::clock::now;
use crate::site::describe_actor;

/// Envelopes beyond this are dropped, and their links send them again.
const MAILBOX: usize = 8192;

/// What the router brings an actor.
pub(super) enum Mail {
    Envelope(Box<Envelope>),
    Appeared(Address),
    Vanished(Address),
    /// Nothing but a reason to poll.
    Nudge,
}

impl actix::Message for Mail {
    type Result = ();
}

type Errand<S> = dyn FnOnce(&mut S, CellTime, &mut Outbox) + Send;

/// A call into the core from another thread.
struct Call<S>(Box<Errand<S>>);

impl<S> actix::Message for Call<S> {
    type Result = ();
}

struct Shell<S: Service> {
    linked: Linked<S>,
    wire: Wire,
    router: Arc<Router>,
    alarm: Alarm,
    is_poll_queued: bool,
    timer: Option<(CellTime, SpawnHandle)>,
}

/// The way to a core that runs as an actor.
pub struct Handle<S: Service + Unpin + 'static>(Addr<Shell<S>>);

impl<S: Service + Unpin + Send + 'static> Handle<S> {
    /// Starts `core` as the actor at `address`.
    pub(crate) fn spawn(lane: &Lane, router: &Arc<Router>, alarm: &Alarm, address: Address, core: S) -> Self {
        let incarnation = u64::try_from(now().as_nanos()).unwrap_or_default().max(1);
        let shell = Shell {
            linked: Linked::new(router.cell(), address, incarnation, core),
            wire: Wire::new(),
            router: Arc::clone(router),
            alarm: alarm.clone(),
            is_poll_queued: false,
            timer: None,
        };
        Self(Shell::start_in_arbiter(lane.arbiter(), |_| shell))
    }

    /// Runs `errand` on the actor's thread and sends what it puts in the outbox. It does not wait,
    /// and no bound holds it back. If the actor has stopped, the errand is dropped.
    pub fn call(&self, errand: impl FnOnce(&mut S, CellTime, &mut Outbox) + Send + 'static) {
        self.0.do_send(Call(Box::new(errand)));
    }

    /// Has the core polled soon, as it will be anyway if its mailbox is full.
    pub(crate) fn nudge(&self) {
        let _ = self.0.try_send(Mail::Nudge);
    }
}

impl<S: Service + Unpin + 'static> Clone for Handle<S> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<S: Service + Unpin + 'static> Shell<S> {
    fn post(&mut self) {
        self.wire.drain(..).for_each(|envelope| self.router.send(envelope));
    }

    /// Polls once the mailbox and the lane's other actors have had their turn, so that a core with
    /// work left keeps no hold waiting for longer than one share of that work.
    fn queue_poll(&mut self, context: &mut Context<Self>) {
        if !std::mem::replace(&mut self.is_poll_queued, true) {
            context.spawn(tokio::task::yield_now().into_actor(self).map(|(), shell, context| {
                shell.is_poll_queued = false;
                shell.poll(context);
            }));
        }
    }

    fn poll(&mut self, context: &mut Context<Self>) {
        let time = now();
        let deadline = self.linked.poll(time, &mut self.wire);
        self.post();
        match deadline {
            Some(deadline) if deadline <= time => self.queue_poll(context),
            // A timer that goes off too early costs one poll, and is cheaper than moving it each time.
            Some(deadline) if self.timer.is_none_or(|(due, _)| deadline < due) => {
                let timer = context.run_later(deadline.saturating_sub(now()), |shell, context| {
                    shell.timer = None;
                    shell.poll(context);
                });
                if let Some((_, later)) = self.timer.replace((deadline, timer)) {
                    context.cancel_future(later);
                }
            }
            _ => {}
        }
    }
}

impl<S: Service + Unpin + 'static> Actor for Shell<S> {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        context.set_mailbox_capacity(MAILBOX);
        self.router.register(self.linked.address(), context.address().recipient());
        self.poll(context);
    }
}

impl<S: Service + Unpin + 'static> Handler<Mail> for Shell<S> {
    type Result = ();

    fn handle(&mut self, mail: Mail, context: &mut Context<Self>) {
        match mail {
            Mail::Envelope(envelope) => self.linked.receive(now(), *envelope, &mut self.wire),
            Mail::Appeared(peer) => self.linked.peer_appeared(now(), peer),
            Mail::Vanished(peer) => self.linked.peer_vanished(now(), peer, &mut self.wire),
            Mail::Nudge => {}
        }
        self.post();
        self.queue_poll(context);
    }
}

impl<S: Service + Unpin + 'static> Handler<Call<S>> for Shell<S> {
    type Result = ();

    fn handle(&mut self, Call(errand): Call<S>, context: &mut Context<Self>) {
        let time = now();
        self.linked.act(time, &mut self.wire, |core, outbox| errand(core, time, outbox));
        self.post();
        self.queue_poll(context);
    }
}

/// An actor goes only with its host or by a panic, which the runtime would otherwise swallow.
impl<S: Service> Drop for Shell<S> {
    fn drop(&mut self) {
        self.alarm.raise(format!("{} has failed", describe_actor(self.router.cell(), self.linked.address())));
    }
}
