//! The LU that pivots, against a dense one.

use gridrisk::numerics::block::{Block, Pair};
use gridrisk::numerics::pivoting::PivotingLu;
use nalgebra::{DMatrix, DVector};
use rand::RngExt;

type Blocks = Vec<(usize, usize, Block<f64>)>;

fn block([a, b, c, d]: [f64; 4]) -> Block<f64> {
    Block(Pair(a, b), Pair(c, d))
}

/// A ring with chords, some of them twice. Every third block of the diagonal is missing.
fn random_blocks(size: usize, seed: u64) -> Blocks {
    let mut random = gridrisk::stages::sampling::generator(3, seed);
    let mut places = Vec::new();
    for row in 0..size {
        places.extend([(row, (row + 1) % size), (row, random.random_range(0..size))]);
        places.extend((row % 3 > 0).then_some((row, row)));
    }
    let mut values = || block([(); 4].map(|()| random.random_range(-1.0..1.0)));
    places.into_iter().map(|(row, column)| (row, column, values())).collect()
}

fn dense(size: usize, blocks: &Blocks) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(2 * size, 2 * size);
    for &(row, column, Block(top, bottom)) in blocks {
        for (i, j, value) in [(0, 0, top.0), (0, 1, top.1), (1, 0, bottom.0), (1, 1, bottom.1)] {
            matrix[(2 * row + i, 2 * column + j)] += value;
        }
    }
    matrix
}

fn column(x: &[Pair<f64>]) -> DVector<f64> {
    DVector::from_iterator(2 * x.len(), x.iter().flat_map(|pair| [pair.0, pair.1]))
}

fn right_side(size: usize) -> Vec<Pair<f64>> {
    (0..size).map(|row| Pair(1.0, (row as f64).sin())).collect()
}

#[test]
fn both_solves_match_a_dense_lu() {
    for (seed, size) in (1..=60).cycle().take(180).enumerate() {
        let (blocks, side) = (random_blocks(size, seed as u64), right_side(size));
        let (matrix, factors) = (dense(size, &blocks), PivotingLu::new(size, &blocks).unwrap());
        let (mut plain, mut transposed) = (side.clone(), side.clone());
        factors.solve(&mut plain);
        factors.solve_transposed(&mut transposed);
        for (found, matrix) in [(transposed, matrix.transpose()), (plain, matrix)] {
            let expected = matrix.full_piv_lu().solve(&column(&side)).unwrap();
            assert!((column(&found) - &expected).norm() < 1e-9 * expected.norm(), "seed {seed}");
        }
    }
}

#[test]
fn the_scale_of_an_equation_does_not_matter() {
    let scale = |row: usize| Pair(10f64.powi(row as i32 % 7 * 4), 10f64.powi(row as i32 % 5 * -4));
    let (blocks, mut plain) = (random_blocks(40, 0), right_side(40));
    let scaled_blocks: Blocks =
        blocks.iter().map(|&(row, column, block)| (row, column, block.rows_scaled(scale(row)))).collect();
    let mut scaled: Vec<_> =
        plain.iter().enumerate().map(|(row, x)| Pair(x.0 * scale(row).0, x.1 * scale(row).1)).collect();
    PivotingLu::new(40, &blocks).unwrap().solve(&mut plain);
    PivotingLu::new(40, &scaled_blocks).unwrap().solve(&mut scaled);
    assert!((column(&scaled) - column(&plain)).norm() < 1e-9 * column(&plain).norm());
}

#[test]
fn a_singular_or_faulty_matrix_has_no_factors() {
    let (one, minus) = (block([1.0, 0.0, 0.0, 1.0]), block([-1.0, 0.0, 0.0, -1.0]));
    let with = |second: &[_]| PivotingLu::new(2, &[&[(0, 0, one)], second].concat());
    assert!(with(&[(1, 1, one)]).is_some());
    for second in [
        &[][..],
        &[(1, 1, one), (1, 1, minus)],
        &[(0, 1, minus), (1, 0, minus), (1, 1, one)],
        &[(1, 1, block([1.0, f64::NAN, 0.0, 1.0]))],
        &[(1, 1, one), (2, 1, one)],
        &[(1, 1, one), (1, 2, one)],
    ] {
        assert!(with(second).is_none(), "{second:?}");
    }
}
