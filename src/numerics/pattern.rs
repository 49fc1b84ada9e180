//! The elimination order, the fill and the list of elimination steps: made once for a network.

use std::ops::Range;

use sprs::CsMat;

use crate::{Error, Result};

/// The most block products that one factorisation may take. A 70,000-bus grid needs a few million;
/// only a nearly dense matrix comes close.
const MAX_PRODUCTS: usize = 200_000_000;

/// Rows are regrouped only among so many neighbours, whose blocks share the cache.
const WINDOW: usize = 512;

/// The structure of the factors of a structurally symmetric matrix.
///
/// Rows are numbered in elimination order. Blocks live in one array of *slots*: the diagonal, then
/// the entries above it by rows, then their mirror images in the same order.
#[derive(Debug)]
pub struct Pattern {
    node_of_row: Vec<u32>,
    row_of_node: Vec<u32>,
    upper_starts: Vec<u32>,
    upper_columns: Vec<u32>,
    lower_starts: Vec<u32>,
    lower: Vec<LowerEntry>,
    /// For each row, for each of its lower entries, for each upper entry of that pivot's row: the
    /// place in the row, counted from its first lower entry, that the product is taken from.
    row_targets: Vec<u32>,
    /// For each row, the slots of all (j, k) with j and k among its upper columns.
    clique_slots: Vec<u32>,
    clique_starts: Vec<usize>,
}

/// An entry left of the diagonal.
#[derive(Debug, Clone, Copy)]
pub struct LowerEntry {
    /// Its column, which is the row of its pivot.
    pub column: u32,
    /// The upper entry that it mirrors.
    pub mirror: u32,
}

impl Pattern {
    /// Orders the nodes of a structurally symmetric matrix by approximate minimum degree.
    pub fn new<T>(matrix: &CsMat<T>) -> Result<Self> {
        let size = matrix.rows();
        let (order, ..) =
            amd::order(size, &matrix.proper_indptr(), matrix.indices(), &amd::Control::default())
                .map_err(|status| Error::Failed(format!("the buses could not be ordered: {status:?}")))?;
        let order = regular_order(matrix, &order, &filled(matrix, &order)?);
        let (position, upper) = (positions(&order), filled(matrix, &order)?);
        let mut lower = vec![Vec::new(); size];
        let entries = upper
            .iter()
            .enumerate()
            .flat_map(|(row, columns)| columns.iter().map(move |&column| (row, column)));
        for (mirror, (row, column)) in entries.enumerate() {
            lower[column as usize].push(LowerEntry { column: row as u32, mirror: mirror as u32 });
        }
        let mut pattern = Self {
            node_of_row: order.iter().map(|&node| node as u32).collect(),
            row_of_node: position.iter().map(|&row| row as u32).collect(),
            upper_starts: starts(&upper),
            upper_columns: upper.concat(),
            lower_starts: starts(&lower),
            lower: lower.concat(),
            row_targets: Vec::new(),
            clique_slots: Vec::new(),
            clique_starts: vec![0],
        };
        pattern.list_steps();
        Ok(pattern)
    }

    fn list_steps(&mut self) {
        let (mut row_targets, mut clique_slots) = (Vec::new(), Vec::new());
        for row in 0..self.size() {
            for entry in self.lower(row) {
                let reached = self.upper_columns(entry.column as usize);
                row_targets
                    .extend(reached.iter().map(|&column| self.place_in_row(row, column as usize) as u32));
            }
            for &j in self.upper_columns(row) {
                clique_slots.extend(
                    self.upper_columns(row).iter().map(|&k| self.slot(j as usize, k as usize) as u32),
                );
            }
            self.clique_starts.push(clique_slots.len());
        }
        (self.row_targets, self.clique_slots) = (row_targets, clique_slots);
    }

    /// The number of rows.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.node_of_row.len()
    }

    /// The number of entries above the diagonal, fill included.
    #[inline(always)]
    pub fn upper_count(&self) -> usize {
        self.upper_columns.len()
    }

    /// For each row, the node (bus) that it stands for.
    #[inline(always)]
    pub fn nodes(&self) -> &[u32] {
        &self.node_of_row
    }

    /// The row of a node.
    #[inline(always)]
    pub fn row_of(&self, node: usize) -> usize {
        self.row_of_node[node] as usize
    }

    /// The upper entries of a row, counted among all upper entries.
    #[inline(always)]
    pub fn upper(&self, row: usize) -> Range<usize> {
        self.upper_starts[row] as usize..self.upper_starts[row + 1] as usize
    }

    /// The columns of those entries, rising.
    #[inline(always)]
    pub fn upper_columns(&self, row: usize) -> &[u32] {
        &self.upper_columns[self.upper(row)]
    }

    /// The entries of a row left of the diagonal, by rising column.
    #[inline(always)]
    pub fn lower(&self, row: usize) -> &[LowerEntry] {
        &self.lower[self.lower_starts[row] as usize..self.lower_starts[row + 1] as usize]
    }

    #[inline(always)]
    pub(super) fn row_targets(&self) -> &[u32] {
        &self.row_targets
    }

    /// The slots of the square block that the upper columns of `row` span, by rows.
    #[inline(always)]
    pub(super) fn clique(&self, row: usize) -> &[u32] {
        &self.clique_slots[self.clique_starts[row]..self.clique_starts[row + 1]]
    }

    /// The most entries in any row.
    pub(super) fn widest_row(&self) -> usize {
        (0..self.size()).map(|row| self.lower(row).len() + 1 + self.upper(row).len()).max().unwrap_or(0)
    }

    /// The slot of an entry of the pattern.
    pub fn slot(&self, row: usize, column: usize) -> usize {
        let above = |row: usize, column: usize| {
            self.size()
                + self.upper(row).start
                + self.upper_columns(row).partition_point(|&c| (c as usize) < column)
        };
        match row.cmp(&column) {
            std::cmp::Ordering::Equal => row,
            std::cmp::Ordering::Less => above(row, column),
            std::cmp::Ordering::Greater => above(column, row) + self.upper_count(),
        }
    }

    /// Where an entry of the pattern stands among the entries of its row.
    pub fn place_in_row(&self, row: usize, column: usize) -> usize {
        let left = self.lower(row).partition_point(|entry| (entry.column as usize) < column);
        left + usize::from(column > row) + self.upper_columns(row).partition_point(|&c| (c as usize) < column)
    }
}

fn positions(order: &[usize]) -> Vec<usize> {
    let mut position = vec![0; order.len()];
    order.iter().enumerate().for_each(|(row, &node)| position[node] = row);
    position
}

/// For each row, the columns of its entries above the diagonal once it is eliminated in `order`.
fn filled<T>(matrix: &CsMat<T>, order: &[usize]) -> Result<Vec<Vec<u32>>> {
    let (size, position) = (order.len(), positions(order));
    let mut upper: Vec<Vec<u32>> = vec![Vec::new(); size];
    let mut products = 0;
    for row in 0..size {
        let neighbours = &matrix.indices()[matrix.indptr().outer_inds_sz(order[row])];
        let mut columns = std::mem::take(&mut upper[row]);
        columns.extend(
            neighbours.iter().map(|&node| position[node] as u32).filter(|&column| column as usize > row),
        );
        columns.sort_unstable();
        columns.dedup();
        products += columns.len().pow(2);
        if products > MAX_PRODUCTS {
            return Err(Error::input(format!(
                "the network is too densely meshed: its factors pass the limit of {MAX_PRODUCTS} block products"
            )));
        }
        // Eliminating a row joins its later neighbours; the first of them inherits the rest.
        if let Some((&parent, rest)) = columns.split_first() {
            upper[parent as usize].extend_from_slice(rest);
        }
        upper[row] = columns;
    }
    Ok(upper)
}

/// An order with the same fill, in which like rows that do not wait for each other stand together.
/// The processor then foresees the lengths of their short loops, and works on several at once.
fn regular_order<T>(matrix: &CsMat<T>, order: &[usize], upper: &[Vec<u32>]) -> Vec<usize> {
    let (mut height, mut lower) = (vec![0; order.len()], vec![0; order.len()]);
    for (row, columns) in upper.iter().enumerate() {
        for &column in columns {
            let column = column as usize;
            lower[column] += 1;
            if column / WINDOW == row / WINDOW {
                height[column] = height[column].max(height[row] + 1);
            }
        }
    }
    let degree = |row: usize| matrix.indptr().outer_inds_sz(order[row]).len();
    let mut rows: Vec<usize> = (0..order.len()).collect();
    rows.sort_by_key(|&row| (row / WINDOW, height[row], upper[row].len(), lower[row], degree(row)));
    rows.into_iter().map(|row| order[row]).collect()
}

fn starts<T>(lists: &[Vec<T>]) -> Vec<u32> {
    let ends = lists.iter().scan(0, |end, list| {
        *end += list.len() as u32;
        Some(*end)
    });
    std::iter::once(0).chain(ends).collect()
}
