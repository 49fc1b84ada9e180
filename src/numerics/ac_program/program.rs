//! The program as the interior-point method sees it. Its constraints are the balances, then the flow
//! limits, then the sides of the capability curves.

use nalgebra::Vector4;
use num_complex::Complex64;

use super::{AcProgram, Border, LEAST_CURVATURE};
use crate::numerics::interior_point::{Penalty, Program, Variable};

impl Program for AcProgram {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn penalties(&self) -> &[(usize, Penalty)] {
        &self.penalties
    }

    fn constraint_count(&self) -> usize {
        2 * self.v.len() + self.limits.len() + self.side_count()
    }

    fn evaluate(&mut self, x: &[f64], c: &mut [f64]) {
        let (balances, rest) = c.split_at_mut(2 * self.v.len());
        let (limits, sides) = rest.split_at_mut(self.limits.len());
        for (row, polar) in x[..balances.len()].chunks_exact(2).enumerate() {
            self.v[row] = Complex64::from_polar(polar[1], polar[0]);
            self.inverse_vm[row] = 1.0 / polar[1];
        }
        for (row, balance) in balances.chunks_exact_mut(2).enumerate() {
            let mut surplus = Complex64::ZERO;
            if let Some(injection) = self.injections[row] {
                surplus -= injection;
                for entry in self.admittance.row(row) {
                    let column = self.admittance.links()[entry].column as usize;
                    self.terms[entry] = self.v[row] * (self.y[entry] * self.v[column]).conj();
                    surplus += self.terms[entry];
                }
            }
            balance.copy_from_slice(&[surplus.re, surplus.im]);
        }
        for control in &self.controls {
            balances[2 * control.row] -= control.effect.x * x[control.variable];
            balances[2 * control.row + 1] -= control.effect.y * x[control.variable];
        }
        self.susceptances.iter_mut().for_each(|shunt| shunt.evaluate(x, balances));
        self.capabilities.iter().for_each(|unit| unit.evaluate(x, balances, sides));
        self.borders.iter().for_each(|border| border.evaluate(x, balances));
        for (limit, c) in self.limits.iter_mut().zip(limits) {
            *c = limit.loading_squared(limit.rows.map(|row| self.v[row])) - x[limit.variable];
        }
    }

    fn linearise(&mut self, y: &[f64], gradient: &mut [f64]) {
        self.differentiate_balances(y, gradient);
        for control in &self.controls {
            gradient[control.variable] -=
                control.effect.x * y[2 * control.row] + control.effect.y * y[2 * control.row + 1];
        }
        self.susceptances.iter_mut().for_each(|shunt| shunt.linearise(y, gradient, &mut self.derivatives));
        let sides = &y[2 * self.v.len() + self.limits.len()..];
        self.capabilities.iter().for_each(|unit| unit.linearise(y, sides, gradient));
        self.borders.iter().for_each(|border| border.linearise(y, gradient));
        for (limit, &y) in self.limits.iter_mut().zip(&y[2 * self.v.len()..]) {
            limit.linearise(y, &self.inverse_vm, gradient, &mut self.derivatives);
        }
    }

    fn factorise(&mut self, curvature: &[f64], relaxation: f64) -> bool {
        self.factors.set(&self.derivatives);
        let (pattern, slots) = (self.admittance.pattern(), &mut self.factors.slots);
        for (row, injection) in self.injections.iter().enumerate() {
            let relaxation = if injection.is_some() { relaxation } else { 1.0 };
            for (i, value) in
                [curvature[2 * row], curvature[2 * row + 1], -relaxation, -relaxation].into_iter().enumerate()
            {
                slots[row][(i, i)] += value;
            }
        }
        for control in &mut self.controls {
            control.compliance = 1.0 / curvature[control.variable].max(LEAST_CURVATURE);
            let mut corner = slots[control.row].fixed_view_mut::<2, 2>(2, 2);
            corner -= control.effect * control.effect.transpose() * control.compliance;
        }
        self.susceptances.iter_mut().for_each(|shunt| shunt.condense(curvature, slots));
        for unit in &mut self.capabilities {
            unit.condense(curvature, relaxation);
            let mut corner = slots[unit.row].fixed_view_mut::<2, 2>(2, 2);
            corner -= unit.compliance;
        }
        for limit in &mut self.limits {
            limit.condense(curvature[limit.variable].max(LEAST_CURVATURE), relaxation, slots);
        }
        let Some(negative) = self.factors.factorise(pattern) else { return false };
        let bordering = Border::factorise(&mut self.borders, &self.factors, pattern, curvature);
        bordering.is_some_and(|bordering| negative + bordering == 2 * pattern.size())
    }

    fn solve(&mut self, dx: &mut [f64], dy: &mut [f64]) {
        let (balances, rest) = dy.split_at_mut(2 * self.v.len());
        let (limits, sides) = rest.split_at_mut(self.limits.len());
        for (side, (dx, dy)) in self.side.iter_mut().zip(dx.chunks_exact(2).zip(balances.chunks_exact(2))) {
            *side = Vector4::new(dx[0], dx[1], dy[0], dy[1]);
        }
        for control in &self.controls {
            let mut balances = self.side[control.row].fixed_rows_mut::<2>(2);
            balances += control.effect * (dx[control.variable] * control.compliance);
        }
        self.susceptances.iter().for_each(|shunt| shunt.reduce(dx, &mut self.side));
        for unit in &self.capabilities {
            let mut balances = self.side[unit.row].fixed_rows_mut::<2>(2);
            balances += unit.compliance * unit.reduced(dx, sides);
        }
        for (limit, &dy) in self.limits.iter().zip(limits.iter()) {
            limit.reduce(dx[limit.variable], dy, &mut self.side);
        }
        self.factors.solve(self.admittance.pattern(), &mut self.side);
        Border::complete(&self.borders, dx, &mut self.side);
        for (side, (dx, dy)) in self.side.iter().zip(dx.chunks_exact_mut(2).zip(balances.chunks_exact_mut(2)))
        {
            dx.copy_from_slice(&side.as_slice()[..2]);
            dy.copy_from_slice(&side.as_slice()[2..]);
        }
        for control in &self.controls {
            let priced = control.effect.dot(&self.side[control.row].fixed_rows::<2>(2));
            dx[control.variable] = (dx[control.variable] + priced) * control.compliance;
        }
        self.capabilities
            .iter()
            .for_each(|unit| unit.recover(self.side[unit.row].fixed_rows::<2>(2).into(), dx, sides));
        self.susceptances.iter().for_each(|shunt| shunt.recover(dx, &self.side));
        for (limit, dy) in self.limits.iter().zip(limits) {
            limit.recover(&mut dx[limit.variable], dy, &self.side);
        }
    }
}
