//! The entries of a matrix's inverse that lie on the pattern of its factors (Takahashi, Fagan and
//! Chen, 1973), for about the cost of two factorisations.

use super::block::Block;
use super::block_lu::BlockLu;
use super::lanes::Real;
use super::pattern::Pattern;

impl<R: Real> BlockLu<R> {
    /// Overwrites kept factors with the inverse Z, and returns its blocks in the pattern's slots.
    ///
    /// From the last row up, with j and k among the upper columns of row i:
    /// Zᵢₖ = −Σⱼ Uᵢⱼ Zⱼₖ, Zⱼᵢ = −(Σₖ Zⱼₖ Lₖᵢ) Dᵢ⁻¹, and Zᵢᵢ = Dᵢ⁻¹ − Σⱼ Uᵢⱼ Zⱼᵢ.
    #[inline(always)]
    pub fn invert_selected(&mut self, pattern: &Pattern) -> &[Block<R>] {
        let slots = &mut self.slots[..];
        for row in (0..pattern.size()).rev() {
            let width = pattern.upper(row).len();
            let upper = pattern.size() + pattern.upper(row).start;
            let lower = upper + pattern.upper_count();
            let pivot = slots[row];
            let zero = Block::zero(pivot.0.0);
            let (z_row, z_column) = self.scratch[..2 * width].split_at_mut(width);
            for block in z_row.iter_mut() {
                *block = zero;
            }
            let mut diagonal = pivot;
            for (j, clique_row) in pattern.clique(row).chunks_exact(width.max(1)).enumerate() {
                let u = slots[upper + j];
                let mut sum = zero;
                for ((&slot, l), z_ik) in
                    clique_row.iter().zip(&slots[lower..lower + width]).zip(z_row.iter_mut())
                {
                    let z_jk = &slots[slot as usize];
                    *z_ik = z_ik.sub_product(&u, z_jk);
                    sum = sum.sub_product(z_jk, l);
                }
                z_column[j] = sum.times(&pivot);
                diagonal = diagonal.sub_product(&u, &z_column[j]);
            }
            for (j, (right, below)) in z_row.iter().zip(z_column.iter()).enumerate() {
                (slots[upper + j], slots[lower + j]) = (*right, *below);
            }
            slots[row] = diagonal;
        }
        slots
    }
}
