//! The data that a study supplies where its network file has none.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::formats::Inputs;
use crate::network::Network;

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Supply {}

impl Supply {
    pub fn apply(&self, _network: &mut Network, _inputs: &mut Inputs) -> Result<()> {
        Ok(())
    }
}
