//! `gridrisk distributions`.

use serde_json::{Map, Value, json};

use super::Console;
use super::arguments::{StudyArguments, ThreadArguments, announcing};
use super::progress::ProgressLine;
use crate::formats::Source;
use crate::report::distributions;
use crate::study::Override;
use crate::{Registry, Result, Study};

/// The load error of a network that comes without a study.
const USUAL_SIGMA: f64 = 0.02;

/// Give the distribution of every voltage, flow and unit output: a probabilistic power flow
#[derive(clap::Args)]
#[command(
    mut_arg("study", |study| study.value_name("FILE").help("A study, or a network file")),
    after_help = "Examples:\n  gridrisk distributions case118.m --sigma 0.05\n  gridrisk distributions study.yaml --method multi-point --redispatch --histogram branch:23\n  gridrisk distributions study.yaml --method monte-carlo --samples 20000 --transfer 3 1\n\nA study's own `distributions` stage gives the other options. `gridrisk run` writes the same tables to files."
)]
pub struct Arguments {
    #[command(flatten)]
    study: StudyArguments,
    /// linear, multi-point or monte-carlo; or states, for the study's own states [default: the study's, or linear]
    #[arg(long, value_name = "NAME")]
    method: Option<String>,
    /// The standard deviation of the whole load, as a fraction [default: the study's load.sigma, or 0.02]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    sigma: Option<f64>,
    /// The states of monte-carlo, which this implies without --method [default: the study's, or 100000]
    #[arg(long, value_name = "N")]
    samples: Option<u64>,
    /// Move MW between plants to keep the branches within their ratings
    #[arg(long)]
    redispatch: bool,
    /// Give each outcome its cheapest dispatch, and the distribution of the cost; implies multi-point
    #[arg(long)]
    economic: bool,
    /// Also give the branches' currents
    #[arg(long)]
    currents: bool,
    /// Also give the available transfer capability from one area to another
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"])]
    transfer: Vec<i64>,
    /// Draw the histograms of a bus, branch or unit, such as bus:3 or gen:12, or of atc, cost or losses; may be repeated
    #[arg(long, value_name = "ID")]
    histogram: Vec<String>,
    #[command(flatten)]
    threads: ThreadArguments,
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let (source, mut overrides) = (self.source()?, self.study.overrides()?);
        overrides
            .extend(self.sigma.map(|sigma| format!("load.sigma={sigma}").parse::<Override>()).transpose()?);
        let registry = announcing(registry);
        let written = Study::from_source(source.clone(), &overrides, &registry)?;
        overrides.push(format!("stages.indexing={}", Self::stage(written.resolved())).parse()?);
        overrides
            .extend(self.options().iter().map(|setting| setting.parse()).collect::<Result<Vec<Override>>>()?);
        let mut study = Study::from_source(source, &overrides, &registry)?;
        let drawn = distributions::places(&self.histogram, &study.grid().network)?;
        let mut results = study.run_streaming(self.threads.count(), &mut ProgressLine::new())?;
        let text = distributions::text(&results, &drawn)?;
        console.print_results(&mut results, &text)?;
        results.warnings.iter().for_each(|warning| console.say("warning", warning));
        Ok(())
    }

    /// The study, or else one of the network alone.
    fn source(&self) -> Result<Source> {
        let path = &self.study.study;
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if ["yaml", "yml"].contains(&extension.as_str()) || !path.exists() {
            return Source::read(path);
        }
        let network = path.file_name().unwrap_or_default().to_string_lossy();
        let stages = json!({"stability": "none", "remedial": "none", "indexing": "distributions"});
        let study =
            json!({"version": 1, "network": network, "load": {"sigma": USUAL_SIGMA}, "stages": stages});
        Source::from_bytes(path, study.to_string().as_bytes())
    }

    /// The study's own stage, without its other indexing stages.
    fn stage(resolved: &Value) -> Value {
        let stages = resolved["stages"]["indexing"].as_array().into_iter().flatten();
        let own = stages
            .filter_map(Value::as_object)
            .find(|stage| stage.get("use") == Some(&json!("distributions")));
        own.cloned().unwrap_or_else(|| Map::from_iter([("use".to_owned(), json!("distributions"))])).into()
    }

    fn options(&self) -> Vec<String> {
        let method = self
            .method
            .as_deref()
            .or(self.samples.map(|_| "monte-carlo"))
            .or(self.economic.then_some("multi-point"));
        let options = [
            ("method", method.map(Value::from)),
            ("samples", self.samples.map(Value::from)),
            ("redispatch", self.redispatch.then_some(true.into())),
            ("economic", self.economic.then_some(true.into())),
            ("currents", self.currents.then_some(true.into())),
            ("transfer.from", self.transfer.first().map(|&area| area.into())),
            ("transfer.to", self.transfer.get(1).map(|&area| area.into())),
        ];
        options
            .into_iter()
            .filter_map(|(key, value)| Some(format!("stages.indexing.{key}={}", value?)))
            .collect()
    }
}
