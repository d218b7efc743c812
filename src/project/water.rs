//! The water in the network during a quality run, and what can be read of it.

use super::Project;
use crate::network::{Analysis, LinkIdx, NodeIdx, Seconds};
use crate::output::{self, MassBalance, Period, QualityColumns};

#[derive(Clone)]
pub(super) struct Water {
    /// What the nodes keep while nothing is followed, in EPANET's order.
    initial: Vec<f64>,
}

impl Project {
    pub(super) fn fill_with_water(&mut self, _analysis: Analysis, _save: bool) {
        let initial = self.nodes().map(|node| self.network[node].initial_quality).collect();
        self.quality.water = Some(Water { initial });
    }

    pub(super) fn route_water(&mut self, _saved: Option<&Period>) {}

    pub(super) fn move_water(&mut self, length: Seconds) {
        self.quality.time += length;
    }

    pub(super) fn note_quality_edit(&mut self) {}

    pub(super) fn note_reaction_edit(&mut self) {}

    #[inline]
    pub(super) fn node_quality(&self, node: NodeIdx) -> f64 {
        self.quality.water.as_ref().map_or(0.0, |water| water.initial[self.network.position(node)])
    }

    pub(super) fn link_quality(&self, _link: LinkIdx) -> f64 {
        0.0
    }

    pub(super) fn source_mass(&self, _node: NodeIdx) -> f64 {
        0.0
    }

    pub(super) fn mass_ratio(&self) -> f64 {
        self.quality.water.is_some().into()
    }

    pub(super) fn mean_rates(&self) -> [f64; 4] {
        [0.0; 4]
    }

    pub(super) fn fill_quality_columns(&self, columns: QualityColumns) {
        for (place, node) in columns.nodes.iter_mut().zip(self.nodes()) {
            *place = self.node_quality(node) as f32;
        }
        columns.links.fill(0.0);
        columns.reaction_rates.fill(0.0);
    }

    pub(super) fn write_mass_balance(&mut self) {
        if self.analysis() != Analysis::None {
            let heading = self.quality_heading();
            output::write_mass_balance(
                &mut self.report,
                &self.network,
                &heading,
                &MassBalance::default(),
            );
        }
    }
}
