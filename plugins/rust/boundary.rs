//! The functions that gridrisk calls. They turn pointers into slices, and panics into errors.

use std::ffi::{CString, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::views::slice;
use crate::{Index, Random, Result, State, Study, abi};

/// A stage of any kind. [`export!`](crate::export) names one of the six wrappers.
pub trait Stage: Sized {
    const STAGE: u32;
    const PARAMS: &[&str];
    const NEEDS: u32;

    fn new(study: &Study) -> Result<Self>;

    fn states(&self) -> Option<u64> {
        None
    }

    fn indices(&self) -> Vec<Index> {
        Vec::new()
    }

    fn draw(&mut self, _: &Study, _: u64, _: &mut Random) -> Result<crate::Draw> {
        Err("this stage draws no states".into())
    }

    fn answer(&mut self, _: &Study, _: &State, _: Answer) -> Result<()> {
        Err("this stage only draws states".into())
    }
}

macro_rules! wrap {
    ($name:ident, $code:ident, $($methods:tt)*) => {
        pub struct $name<T>(T);

        impl<T: crate::$name> Stage for $name<T> {
            const STAGE: u32 = abi::$code;
            const PARAMS: &[&str] = T::PARAMS;
            const NEEDS: u32 = T::NEEDS;

            fn new(study: &Study) -> Result<Self> {
                T::new(study).map(Self)
            }

            $($methods)*
        }
    };
}

wrap! { Sampling, STAGE_SAMPLING,
    fn states(&self) -> Option<u64> {
        self.0.states()
    }

    fn draw(&mut self, study: &Study, number: u64, random: &mut Random) -> Result<crate::Draw> {
        self.0.draw(study, number, random)
    }
}

wrap! { Dispatch, STAGE_DISPATCH,
    fn answer(&mut self, study: &Study, state: &State, Answer(answer): Answer) -> Result<()> {
        self.0.dispatch(study, state).map(|pg| put(&mut answer.pg, pg))
    }
}

wrap! { PowerFlow, STAGE_POWER_FLOW,
    fn answer(&mut self, study: &Study, state: &State, Answer(answer): Answer) -> Result<()> {
        let crate::Solution { vm, va, roles, iterations } = self.0.solve(study, state)?;
        if roles.len() != answer.vm.capacity {
            return Err(format!("{} roles for {} buses", roles.len(), answer.vm.capacity).into());
        }
        // SAFETY: `roles` has as much room as `vm`.
        unsafe { answer.roles.copy_from_nonoverlapping(roles.as_ptr(), roles.len()) };
        put(&mut answer.vm, vm);
        put(&mut answer.va, va);
        answer.iterations = iterations;
        Ok(())
    }
}

wrap! { Stability, STAGE_STABILITY,
    fn answer(&mut self, study: &Study, state: &State, Answer(answer): Answer) -> Result<()> {
        let margins = self.0.assess(study, state)?;
        answer.margin = margins.margin.unwrap_or(f64::INFINITY);
        put(&mut answer.margins, margins.by_bus.into_iter().map(|margin| margin.unwrap_or(f64::INFINITY)));
        Ok(())
    }
}

wrap! { Remedial, STAGE_REMEDIAL,
    fn answer(&mut self, study: &Study, state: &State, Answer(answer): Answer) -> Result<()> {
        let action = self.0.treat(study, state)?.unwrap_or_default();
        put(&mut answer.shed_mw, action.shed_mw);
        put(&mut answer.pg, action.pg);
        put(&mut answer.v_set, action.v_set);
        Ok(())
    }
}

wrap! { Indexing, STAGE_INDEXING,
    fn indices(&self) -> Vec<Index> {
        self.0.indices()
    }

    fn answer(&mut self, study: &Study, state: &State, Answer(answer): Answer) -> Result<()> {
        self.0.observe(study, state).map(|numbers| put(&mut answer.observations, numbers))
    }
}

/// An answer that came from gridrisk: only this module can make one.
pub struct Answer<'a>(&'a mut abi::Answer);

/// Writes what fits, and the true length, so that gridrisk can say what is wrong.
fn put(numbers: &mut abi::Numbers, values: impl IntoIterator<Item = f64>) {
    for value in values {
        if numbers.length < numbers.capacity {
            // SAFETY: gridrisk gives room for `capacity` numbers.
            unsafe { numbers.values.add(numbers.length).write(value) };
        }
        numbers.length += 1;
    }
}

/// An instance, and the descriptions of its indices, which must live as long.
struct Owned<S> {
    stage: S,
    indices: Vec<abi::Index>,
    texts: Vec<CString>,
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

pub fn describe<S: Stage>() -> abi::Plugin {
    abi::Plugin {
        abi_version: abi::ABI_VERSION,
        stage: S::STAGE,
        params: c_string(&S::PARAMS.join(" ")).into_raw(),
        create: Some(create::<S>),
        destroy: Some(destroy::<S>),
        draw: Some(draw::<S>),
        run: Some(run::<S>),
    }
}

/// The one place where errors and panics become a status. `work` notes the state that it is on.
fn guard(error: &mut abi::Error, work: impl FnOnce(&mut u64) -> Result<()>) -> i32 {
    let outcome =
        catch_unwind(AssertUnwindSafe(|| work(&mut error.state).map_err(|error| error.to_string())));
    let message = match outcome {
        Ok(Ok(())) => return 0,
        Ok(Err(message)) => message,
        Err(panic) => {
            let text =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            let message = format!("it panicked: {}", text.unwrap_or("no message"));
            // Dropping the payload could panic again.
            std::mem::forget(panic);
            message
        }
    };
    let bytes = message.bytes().take(abi::MESSAGE_BYTES - 1).chain([0]);
    error.message.iter_mut().zip(bytes).for_each(|(place, byte)| *place = byte as c_char);
    1
}

unsafe extern "C" fn create<S: Stage>(
    study: *const abi::Study,
    instance: *mut abi::Instance,
    error: *mut abi::Error,
) -> i32 {
    // SAFETY: gridrisk passes these valid for the call, and the last two for it alone.
    let (study, instance, error) = unsafe { (Study::new(study), &mut *instance, &mut *error) };
    guard(error, |_| {
        let mut owned = Box::new(Owned { stage: S::new(&study)?, indices: Vec::new(), texts: Vec::new() });
        for Index { texts, kind, ratio: [numerator, denominator] } in owned.stage.indices() {
            let first = owned.texts.len();
            owned.texts.extend(texts.map(|text| c_string(&text)));
            let [name, unit, meaning] = [0, 1, 2].map(|at| owned.texts[first + at].as_ptr());
            owned.indices.push(abi::Index { name, unit, meaning, kind, numerator, denominator });
        }
        let states = owned.stage.states();
        if states == Some(0) {
            return Err("it has no states to draw".into());
        }
        (instance.needs, instance.states) = (S::NEEDS, states.unwrap_or(0));
        (instance.indices, instance.index_count) = (owned.indices.as_ptr(), owned.indices.len());
        instance.data = Box::into_raw(owned).cast();
        Ok(())
    })
}

unsafe extern "C" fn destroy<S: Stage>(data: *mut c_void) {
    // SAFETY: `data` is the box that `create` made, and gridrisk never uses it again.
    let owned = unsafe { Box::from_raw(data.cast::<Owned<S>>()) };
    std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(owned))));
}

unsafe extern "C" fn draw<S: Stage>(
    data: *mut c_void,
    study: *const abi::Study,
    draws: *mut abi::Draw,
    count: usize,
    error: *mut abi::Error,
) -> i32 {
    // SAFETY: `data` is the box that `create` made, which one thread uses at a time. gridrisk passes
    // the rest valid for the call, with `count` draws.
    let (owned, study, draws, error) = unsafe {
        (
            &mut *data.cast::<Owned<S>>(),
            Study::new(study),
            std::slice::from_raw_parts_mut(draws, count),
            &mut *error,
        )
    };
    guard(error, |number| {
        draws.iter_mut().try_for_each(|raw| {
            *number = raw.number;
            let drawn = owned.stage.draw(&study, raw.number, &mut Random(raw.random))?;
            (raw.load, raw.weight, raw.out_count) = (drawn.load, drawn.weight, drawn.out.len());
            // SAFETY: gridrisk gives room for `out_capacity` outages.
            unsafe {
                raw.out.copy_from_nonoverlapping(drawn.out.as_ptr(), drawn.out.len().min(raw.out_capacity))
            };
            Ok(())
        })
    })
}

unsafe extern "C" fn run<S: Stage>(
    data: *mut c_void,
    study: *const abi::Study,
    states: *const abi::State,
    answers: *mut abi::Answer,
    count: usize,
    error: *mut abi::Error,
) -> i32 {
    // SAFETY: as in `draw`.
    let (owned, study, error) = unsafe { (&mut *data.cast::<Owned<S>>(), Study::new(study), &mut *error) };
    // SAFETY: gridrisk passes `count` states, and as many answers for this call alone.
    let (states, answers) = unsafe { (slice(states, count), std::slice::from_raw_parts_mut(answers, count)) };
    let sizes = [study.buses.len(), study.units.len(), study.branches.len()];
    guard(error, |number| {
        states.iter().zip(answers).try_for_each(|(state, answer)| {
            *number = state.number;
            // SAFETY: it is a state of this study.
            owned.stage.answer(&study, &unsafe { State::new(state, sizes) }, Answer(answer))
        })
    })
}
