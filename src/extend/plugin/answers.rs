//! The room for a plugin's answers, and the checks on their lengths.

use super::abi;

/// The lists of an answer.
#[derive(Debug, Clone, Copy)]
pub enum List {
    Pg,
    Vm,
    Va,
    Margins,
    ShedMw,
    VSet,
    Observations,
}

const NAMES: [&str; 7] = ["pg", "vm", "va", "margins", "shed_mw", "v_set", "observations"];

/// The arrays that [`abi::Answer`]s point into.
#[derive(Clone, Default)]
pub struct AnswerData {
    /// For each [`List`], its length in a right answer; 0 if this stage has no such list.
    sizes: [usize; 7],
    lists: [Vec<f64>; 7],
    pub roles: Vec<u8>,
    heads: Vec<Head>,
}

/// What a plugin wrote in the answer itself. Its pointers are never read back.
#[derive(Clone, Copy)]
struct Head {
    lengths: [usize; 7],
    iterations: u32,
    margin: f64,
}

impl AnswerData {
    pub fn new(sizes: &[(List, usize)]) -> Self {
        let mut data = Self::default();
        sizes.iter().for_each(|&(list, size)| data.sizes[list as usize] = size);
        data
    }

    /// Calls `call` with `count` empty answers, and keeps what it writes.
    pub fn lend<T>(&mut self, count: usize, call: impl FnOnce(&mut [abi::Answer]) -> T) -> T {
        let sizes = self.sizes;
        // A number that the plugin counts but does not write is then refused.
        let starts: [*mut f64; 7] = std::array::from_fn(|list| {
            self.lists[list].clear();
            self.lists[list].resize(count * sizes[list], f64::NAN);
            self.lists[list].as_mut_ptr()
        });
        let roles = self.roles.as_mut_ptr();
        let answer = |at: usize| {
            let [pg, vm, va, margins, shed_mw, v_set, observations] =
                std::array::from_fn(|list| abi::Numbers {
                    values: starts[list].wrapping_add(at * sizes[list]),
                    capacity: sizes[list],
                    length: 0,
                });
            let roles =
                if vm.capacity > 0 { roles.wrapping_add(at * vm.capacity) } else { std::ptr::null_mut() };
            abi::Answer {
                pg,
                vm,
                va,
                roles,
                iterations: 0,
                margins,
                margin: f64::INFINITY,
                shed_mw,
                v_set,
                observations,
            }
        };
        let mut answers: Vec<abi::Answer> = (0..count).map(answer).collect();
        let result = call(&mut answers);
        self.heads.clear();
        self.heads.extend(answers.iter().map(|answer| {
            let abi::Answer { pg, vm, va, margins, shed_mw, v_set, observations, iterations, margin, .. } =
                answer;
            let lengths = [pg, vm, va, margins, shed_mw, v_set, observations].map(|list| list.length);
            Head { lengths, iterations: *iterations, margin: *margin }
        }));
        result
    }

    pub fn answer(&self, at: usize) -> Answer<'_> {
        Answer { data: self, at }
    }
}

/// The answer for one state. An error is worded to follow "returned".
#[derive(Clone, Copy)]
pub struct Answer<'a> {
    data: &'a AnswerData,
    at: usize,
}

impl<'a> Answer<'a> {
    /// A list that must be full.
    pub fn list(self, list: List) -> Result<&'a [f64], String> {
        let list = list as usize;
        let (size, length) = (self.data.sizes[list], self.data.heads[self.at].lengths[list]);
        if length == size {
            Ok(&self.data.lists[list][self.at * size..][..size])
        } else {
            Err(format!("`{}` with a length of {length}, where {size} is needed", NAMES[list]))
        }
    }

    /// A list that must be full or empty.
    pub fn optional_list(self, list: List) -> Result<&'a [f64], String> {
        if self.data.heads[self.at].lengths[list as usize] == 0 { Ok(&[]) } else { self.list(list) }
    }

    pub fn roles(self) -> &'a [u8] {
        let buses = self.data.sizes[List::Vm as usize];
        &self.data.roles[self.at * buses..][..buses]
    }

    pub fn iterations(self) -> u32 {
        self.data.heads[self.at].iterations
    }

    pub fn margin(self) -> f64 {
        self.data.heads[self.at].margin
    }
}
