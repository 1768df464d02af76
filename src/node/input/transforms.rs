//! `/tf` and `/tf_static`.

use r2r::Node;
use r2r::geometry_msgs::msg::{Transform, TransformStamped};
use r2r::tf2_msgs::msg::TFMessage;

use super::tf_senders::TfSenders;
use crate::node::ros::convert::nanoseconds;
use crate::node::ros::{Inbox, TF};
use crate::world::{Link, TfError, TfTree};

/// Nothing is subscribed to until it is needed, so a node that uses no TF pays nothing for it.
#[derive(Default)]
pub struct Transforms {
    pub tree: TfTree,
    pub senders: TfSenders,
    /// The timed links, then the static ones.
    inboxes: Option<[Inbox<TFMessage>; 2]>,
}

impl Transforms {
    /// Subscribes, unless that is done.
    pub fn listen(&mut self, node: &mut Node) -> r2r::Result<()> {
        if self.inboxes.is_none() {
            self.inboxes = Some([
                Inbox::new(node.subscribe("/tf", TF)?),
                Inbox::new(node.subscribe("/tf_static", TF.transient_local())?),
            ]);
        }
        Ok(())
    }

    /// Takes in what has arrived. Returns why a link was refused, if one was.
    pub fn read(&mut self) -> Option<TfError> {
        let mut refusal = None;
        for (inbox, timed) in self.inboxes.iter_mut().flatten().zip([true, false]) {
            for message in inbox.take().into_iter().flat_map(|all| all.transforms) {
                let link = link(&message, timed);
                self.senders.hear(&link);
                refusal = self.tree.insert(&link).err().or(refusal);
            }
        }
        refusal
    }
}

fn link(message: &TransformStamped, timed: bool) -> Link<'_> {
    let Transform {
        translation: at,
        rotation: turn,
    } = &message.transform;
    Link {
        parent: &message.header.frame_id,
        child: &message.child_frame_id,
        stamp: timed.then(|| nanoseconds(&message.header.stamp)),
        translation: [at.x, at.y, at.z],
        rotation: [turn.x, turn.y, turn.z, turn.w],
    }
}
