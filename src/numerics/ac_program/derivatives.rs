//! First and second derivatives of the bus balances by (θ, V).

use nalgebra::Matrix4;

use super::AcProgram;
use crate::numerics::block::{Block, Pair};
use crate::numerics::jacobian::{link_block, own_block};

impl AcProgram {
    /// Forms [H, Jᵀ; J, 0] for the multipliers `y`, and adds Jᵀy to `gradient`.
    pub(super) fn differentiate_balances(&mut self, y: &[f64], gradient: &mut [f64]) {
        let Self { admittance, derivatives, terms, inverse_vm, injections, .. } = self;
        derivatives.fill(Matrix4::zeros());
        for i in (0..injections.len()).filter(|&row| injections[row].is_some()) {
            let price = Pair(y[2 * i], y[2 * i + 1]);
            let mut by_magnitude = |Block(p, q): Block<f64>, j: usize| {
                let block = Block(Pair(p.0, p.1 * inverse_vm[j]), Pair(q.0, q.1 * inverse_vm[j]));
                let slope = block.transposed().image(price);
                gradient[2 * j] += slope.0;
                gradient[2 * j + 1] += slope.1;
                block
            };
            let entries = admittance.row(i);
            let own = Pair::splat(0.0, terms[entries.start]);
            let mut others = Pair(0.0, 0.0);
            for entry in entries.skip(1) {
                let link = admittance.links()[entry];
                let (j, t) = (link.column as usize, Pair::splat(0.0, terms[entry]));
                others = Pair(others.0 + t.0, others.1 + t.1);
                let [here, there, across] = term_curvature(price, t, [inverse_vm[i], inverse_vm[j]]);
                add(&mut derivatives[i], 0, 0, here);
                add(&mut derivatives[j], 0, 0, there);
                let jacobian = by_magnitude(link_block(t), j);
                if i < j {
                    let block =
                        &mut derivatives[link.mirror_slot as usize - admittance.pattern().upper_count()];
                    add(block, 0, 0, across);
                    add(block, 2, 0, jacobian);
                } else {
                    let block = &mut derivatives[link.mirror_slot as usize];
                    add(block, 0, 0, across.transposed());
                    add(block, 0, 2, jacobian.transposed());
                }
            }
            let jacobian = by_magnitude(own_block(own, others), i);
            add(&mut derivatives[i], 2, 0, jacobian);
            add(&mut derivatives[i], 0, 2, jacobian.transposed());
            derivatives[i][(1, 1)] += 2.0 * price.dot(own) * inverse_vm[i] * inverse_vm[i];
        }
    }
}

/// The second derivatives of `price`·tᵢⱼ, for j ≠ i: by the (θ, V) of i twice, of j twice, and of i then j.
#[inline(always)]
pub fn term_curvature(price: Pair<f64>, t: Pair<f64>, [inverse_vi, inverse_vj]: [f64; 2]) -> [Block<f64>; 3] {
    let (value, by_angle) = (price.dot(t), price.1 * t.0 - price.0 * t.1);
    let (by_vi, by_vj) = (by_angle * inverse_vi, by_angle * inverse_vj);
    [
        Block(Pair(-value, by_vi), Pair(by_vi, 0.0)),
        Block(Pair(-value, -by_vj), Pair(-by_vj, 0.0)),
        Block(Pair(value, by_vj), Pair(-by_vi, value * inverse_vi * inverse_vj)),
    ]
}

#[inline(always)]
pub fn add(matrix: &mut Matrix4<f64>, row: usize, column: usize, Block(top, bottom): Block<f64>) {
    matrix[(row, column)] += top.0;
    matrix[(row, column + 1)] += top.1;
    matrix[(row + 1, column)] += bottom.0;
    matrix[(row + 1, column + 1)] += bottom.1;
}
