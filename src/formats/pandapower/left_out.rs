//! The tables and columns of a net that nothing has read.

use super::{Net, Row};

/// The columns that cannot matter, in any table: labels, drawings, and data of other kinds of study.
const PASSED_OVER: &str = "name std_type type geo description origin_id origin_class vector_group oltc
    sn_mva sn_a_mva sn_b_mva sn_c_mva slack_weight max_step current_source curve_style
    id_characteristic_table id_q_capability_characteristic order level initial_run recycle
    cos_phi_n efficiency_n_percent lrc_pu rx k generator_type vn_kv xdss_pu rdss_ohm cos_phi pg_percent
    power_station_trafo power_station_unit s_sc_max_mva s_sc_min_mva rx_max rx_min r0x0_max x0x_max
    endtemp_degree r0_ohm_per_km x0_ohm_per_km c0_nf_per_km g0_us_per_km mag0_percent mag0_rx si0_hv_partial
    vk0_percent vkr0_percent vk0_hv_percent vk0_mv_percent vk0_lv_percent
    vkr0_hv_percent vkr0_mv_percent vkr0_lv_percent";

impl Net<'_> {
    pub(super) fn count_the_rest(&mut self) {
        let mut columns = Vec::new();
        for frame in self.taken.iter().filter(|frame| is_input(&frame.name)) {
            let matters = |column: &&str| !PASSED_OVER.split_whitespace().any(|known| known == *column);
            columns.extend(frame.unread().filter(matters).map(|column| format!("{}.{column}", frame.name)));
        }
        if !columns.is_empty() {
            self.draft.note(format!("Columns left out: {}.", columns.join(", ")));
        }
        for name in self.tables.keys().filter(|name| is_input(name)).cloned().collect::<Vec<_>>() {
            if let Ok(table) = self.take(&name) {
                self.draft.count(
                    &format!("Rows of net.{name} left out"),
                    table.rows().filter(Row::in_service).count(),
                );
            }
        }
    }
}

fn is_input(table: &str) -> bool {
    !table.starts_with("res_") && !table.starts_with('_') && !table.ends_with("geodata")
}
