//! What a reader must know of the controls that a network has.

use super::OuterLoops;
use crate::network::Controls;

impl OuterLoops {
    /// Which of the file's controls act round an AC power flow, and which stand still.
    pub(crate) fn notes(&self, controls: &Controls) -> Vec<String> {
        let mut notes = Vec::new();
        let ((taps, shunts), remote) = (controls.count_regulators(), controls.remote.len());
        for (count, is_on, what, key) in [
            (taps, self.taps, "Tap changers", "taps"),
            (shunts, self.switched_shunts, "Switched shunts", "switched_shunts"),
        ] {
            notes.extend(match (count, is_on) {
                (0, false) => None,
                (0, true) => Some(format!(
                    "`{key}` is on, but the network has no {} that regulate a voltage.",
                    what.to_lowercase()
                )),
                (_, false) => Some(format!(
                    "{what} held at the file's setting, since the power flow's `{key}` is off: {count}."
                )),
                (_, true) => Some(format!(
                    "{what} that step in the power flow, and stand still in criteria and optimisers: {count}."
                )),
            });
        }
        notes.extend((remote > 0).then(|| match self.remote_control {
        true => format!("Buses under remote voltage control; criteria and optimisers take their plants as holding their own buses: {remote}."),
        false => format!("Remote voltage controls replaced by the stored voltages of the plants' own buses: {remote}."),
    }));
        notes
    }
}
