//! Clusters of like-shaped beats, each with a template that follows slow change.

use super::{
    cluster::{Cluster, NEW_MEMBERS, blend, learning_rate},
    shape::{Match, Position, Wave, compare},
};
use crate::{
    ecg::quality::{WeightedLeads, second_of},
    simd::{Simd, lower, outlined},
};

const CLUSTERS: usize = 8;
/// Beats that a template averages over.
const MEMORY: u32 = 12;
/// Counts fade by this much every `FADE_BEATS`, and so remember some 150 beats.
const FADE: f32 = 0.9;
const FADE_BEATS: u32 = 16;
/// A cluster with so many members is no accident of noise.
const SETTLED: u32 = 64;
/// Every other beat is enough to follow a settled dominant shape, and one in four once so many in a
/// row have had that shape and come on time.
const CALM_BEATS: u32 = 32;
/// After so many beats of other shapes, the dominant one may be gone for good.
pub const ABSENT: u32 = 24;
/// A template changes much over its first beats, so matches with it are redone. From then on it
/// changes slowly, and is measured only once in so many beats.
const FORMING_MEMBERS: u32 = 4;
const MEASURE_EVERY: u32 = 16;

/// The distance of a clean beat from its template, assumed until it is measured.
const INITIAL_DISTANCE: f32 = 0.02;
/// A beat joins a cluster within the floor plus so many usual distances, as noise spreads the beats
/// of one shape. The cap keeps ventricular beats out even then.
const TOLERANCE_FLOOR: f32 = 0.06;
const TOLERANCE_FACTOR: f32 = 2.5;
const MAX_TOLERANCE: f32 = 0.25;
/// Within these shares of the tolerance, of the dominant template and of another, no better match
/// is looked for.
const DOMINANT_MATCH: f32 = 0.7;
const OTHER_MATCH: f32 = 0.5;
/// Another cluster must come this much closer, or near copies of the dominant one would take its
/// beats.
const DOMINANT_ADVANTAGE: f32 = 0.7;
/// A lone beat whose count has faded to this, in some 80 beats, was an artefact.
const LONE_BEAT_COUNT: f32 = 0.6;
/// A beat counts for at most the floor plus so many usual distances, so that one odd beat does not
/// widen the tolerance.
const OUTLIER_FLOOR: f32 = 0.03;
const OUTLIER_FACTOR: f32 = 3.0;
/// Beats over which the usual distance, and a cluster's or lead's other statistics, are averaged.
const DISTANCE_MEMORY: f32 = 32.0;
const STATISTICS_MEMORY: u32 = 16;
/// When a slot is needed, a cluster's size counts besides its recent beats, so that a rare ectopic
/// shape outlives artefacts.
const SIZE_WORTH: f32 = 0.3;
const MAX_WORTH_MEMBERS: u32 = 30;
/// A cluster's pause before one is seen: between an atrial and a ventricular beat's.
pub const UNKNOWN_PAUSE: f32 = 0.95;
/// Pauses and intervals beyond these tell nothing more of a beat's origin.
const MIN_PAUSE: f32 = 0.7;
const MAX_PAUSE: f32 = 1.1;
const MAX_TIMING: f32 = 1.2;
/// What an early beat counts towards dominance: little, so that bigeminy does not hand it to the
/// ectopic shape.
const EARLY_CREDIT: f32 = 0.1;
/// A shape with this P-wave correlation is conducted from the sinus node.
const CONDUCTED_P_MATCH: f32 = 0.7;
/// Each of its beats then fades an absent dominant cluster by this much, to take over in seconds.
const REPLACED_FADE: f32 = 0.8;
/// A cluster takes over only with this lead, so that two do not take turns.
const TAKEOVER_MARGIN: f32 = 1.2;

pub struct Templates {
    pub clusters: [Cluster; CLUSTERS],
    pub dominant: usize,
    /// Per lead, and over the leads: the usual distance of dominant beats from their template.
    pub lead_variability: Vec<f32>,
    pub usual_distance: f32,
    /// Beats since the last one of the dominant cluster.
    pub absence: u32,
    /// Changes whenever earlier matches with the dominant template no longer hold.
    pub version: u32,
    beats: u32,
    calm_beats: u32,
}

impl Templates {
    pub fn new(leads: usize) -> Self {
        let empty = Cluster { template: vec![Wave::default(); leads], ..Cluster::default() };
        Self {
            clusters: std::array::from_fn(|_| empty.clone()),
            dominant: 0,
            lead_variability: vec![INITIAL_DISTANCE; leads],
            usual_distance: INITIAL_DISTANCE,
            absence: 0,
            version: 1,
            beats: 0,
            calm_beats: 0,
        }
    }

    #[inline(always)]
    pub fn dominant(&self) -> &Cluster {
        &self.clusters[self.dominant]
    }

    /// The distance within which a beat belongs to a cluster.
    #[inline(always)]
    pub fn tolerance(&self) -> f32 {
        lower(TOLERANCE_FLOOR + TOLERANCE_FACTOR * self.usual_distance, MAX_TOLERANCE)
    }

    /// The distance within which a beat belongs to the dominant cluster, whatever the others are.
    #[inline(always)]
    pub fn sure_distance(&self) -> f32 {
        DOMINANT_MATCH * self.tolerance()
    }

    /// Whether the dominant cluster is settled, and has had so many beats in a row on time.
    #[inline(always)]
    pub fn is_calm_for(&self, beats: u32) -> bool {
        self.calm_beats >= beats && self.dominant().members >= SETTLED
    }

    /// The cluster that a complex is nearest to, given its match with the dominant one.
    #[inline(always)]
    pub fn nearest<S: Simd>(
        &self,
        simd: S,
        ecg: &WeightedLeads,
        sample: i64,
        dominant: Match,
    ) -> (usize, Match) {
        if dominant.distance < self.sure_distance() {
            return (self.dominant, dominant);
        }
        outlined(
            simd,
            #[inline(always)]
            move || self.search(simd, ecg, sample, dominant),
        )
    }

    #[inline(always)]
    fn search<S: Simd>(
        &self,
        simd: S,
        ecg: &WeightedLeads,
        sample: i64,
        dominant: Match,
    ) -> (usize, Match) {
        let mut best = (self.dominant, dominant);
        let mut to_beat = DOMINANT_ADVANTAGE * dominant.distance;
        for (index, cluster) in self.clusters.iter().enumerate() {
            let is_in_use = cluster.members > 1 || cluster.recent > LONE_BEAT_COUNT;
            if index != self.dominant && is_in_use {
                let found = compare(simd, ecg, &cluster.template, sample);
                if found.distance < to_beat {
                    (best, to_beat) = ((index, found), found.distance);
                    if to_beat < OTHER_MATCH * self.tolerance() {
                        break;
                    }
                }
            }
        }
        best
    }

    /// Adds a beat to its nearest cluster, or founds one. Returns the cluster and the beat's centre.
    #[inline(always)]
    pub fn admit<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        sample: i64,
        (mut index, found): (usize, Match),
    ) -> (usize, Position) {
        self.beats = self.beats.wrapping_add(1);
        let mut position = found.position;
        if index == self.dominant && self.dominant().members > 0 {
            self.note_distance(found.distance);
        }
        if found.distance > self.tolerance() || self.clusters[index].members == 0 {
            index = self.vacate();
            position = Position { sample, fraction: 0.0 };
        }
        let centre = self.join(simd, ecg, sample, (index, position));
        let cluster = &self.clusters[index];
        (index, if cluster.members == 1 { position.shifted(cluster.centroid) } else { centre })
    }

    /// As `admit`, for a beat that surely belongs to the dominant cluster.
    #[inline(always)]
    pub fn admit_dominant<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        sample: i64,
        found: Match,
    ) {
        self.beats = self.beats.wrapping_add(1);
        self.note_distance(found.distance);
        self.join(simd, ecg, sample, (self.dominant, found.position));
    }

    #[inline(always)]
    fn note_distance(&mut self, distance: f32) {
        let distance = lower(distance, OUTLIER_FLOOR + OUTLIER_FACTOR * self.usual_distance);
        self.usual_distance += (distance - self.usual_distance) / DISTANCE_MEMORY;
    }

    /// Counts a beat in a cluster, and gives its centre.
    #[inline(always)]
    fn join<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        sample: i64,
        (index, position): (usize, Position),
    ) -> Position {
        let cluster = &mut self.clusters[index];
        let centre = position.shifted(cluster.centroid);
        cluster.members += 1;
        let every = if self.calm_beats > CALM_BEATS { 4 } else { 2 };
        if index != self.dominant || cluster.members < SETTLED || cluster.members & (every - 1) == 0
        {
            outlined(
                simd,
                #[inline(always)]
                move || self.learn(simd, ecg, second_of(sample), (index, position)),
            );
        }
        centre
    }

    /// Moves a cluster's template towards its newest beat.
    #[inline(always)]
    fn learn<S: Simd>(
        &mut self,
        simd: S,
        ecg: &WeightedLeads,
        second: i64,
        (index, position): (usize, Position),
    ) {
        let (is_dominant, cluster) = (index == self.dominant, &mut self.clusters[index]);
        let rate = learning_rate(cluster.members, MEMORY);
        let is_known = is_dominant && cluster.members > 1;
        for (((lead, weighting), template), variability) in
            ecg.during(second).zip(&mut cluster.template).zip(&mut self.lead_variability)
        {
            let distance = blend(simd, template, (&lead.slope, position), rate);
            if is_known && weighting.shape_weight > 0.0 {
                *variability += (distance - *variability) / STATISTICS_MEMORY as f32;
            }
        }
        if cluster.members <= NEW_MEMBERS || cluster.members % MEASURE_EVERY == FORMING_MEMBERS {
            let has_moved = cluster.measure(simd, ecg, second);
            self.version = self.version.wrapping_add(u32::from(
                is_dominant && (has_moved || cluster.members <= FORMING_MEMBERS),
            ));
        }
    }

    /// Takes over the strongest well-known cluster, as one that is not dominant.
    pub fn inherit(&mut self, former: Self) {
        let known = former.clusters.into_iter().filter(|cluster| cluster.members >= SETTLED);
        if let Some(cluster) = known.max_by(|a, b| a.dominance().total_cmp(&b.dominance())) {
            self.clusters[CLUSTERS - 1] = cluster;
        }
        (self.beats, self.version) = (former.beats, former.version.wrapping_add(1));
    }

    /// Empties the slot of the cluster that matters least.
    fn vacate(&mut self) -> usize {
        let worth = |index: &usize| {
            let cluster = &self.clusters[*index];
            cluster.recent + SIZE_WORTH * (cluster.members.min(MAX_WORTH_MEMBERS) as f32).sqrt()
        };
        let spare =
            (0..CLUSTERS).filter(|&index| index != self.dominant || self.dominant().members == 0);
        let index = spare.min_by(|a, b| worth(a).total_cmp(&worth(b))).unwrap_or(0);
        let mut template = std::mem::take(&mut self.clusters[index].template);
        template.fill(Wave::default());
        self.clusters[index] =
            Cluster { template, id: self.beats, pause: UNKNOWN_PAUSE, ..Cluster::default() };
        index
    }

    #[inline(always)]
    pub fn note_pause(&mut self, index: usize, pause: f32) {
        let cluster = &mut self.clusters[index];
        cluster.pause += (pause.clamp(MIN_PAUSE, MAX_PAUSE) - cluster.pause)
            * learning_rate(cluster.members, STATISTICS_MEMORY);
    }

    /// Notes how a cluster's newest beat came, and lets it take over if its dominance is the greater.
    #[inline(always)]
    pub fn note_beat(
        &mut self,
        index: usize,
        timing: f32,
        early: bool,
        p_match: f32,
        distance: f32,
    ) {
        let cluster = &mut self.clusters[index];
        let rate = learning_rate(cluster.members, STATISTICS_MEMORY);
        cluster.recent += 1.0;
        cluster.on_time += if early { EARLY_CREDIT } else { 1.0 };
        cluster.timing += (lower(timing, MAX_TIMING) - cluster.timing) * rate;
        cluster.p_match += (p_match - cluster.p_match) * rate;
        cluster.distance += (distance - cluster.distance) * rate;
        let p_match = cluster.p_match;
        self.absence = if index == self.dominant { 0 } else { self.absence.saturating_add(1) };
        self.calm_beats =
            if self.absence == 0 && !early { self.calm_beats.wrapping_add(1) } else { 0 };
        // A shape that follows a P wave, and has wholly replaced the dominant one,
        // comes of a change of posture or electrodes.
        if self.absence > ABSENT && !early && p_match > CONDUCTED_P_MATCH {
            self.clusters[self.dominant].on_time *= REPLACED_FADE;
        }
        if index != self.dominant
            && self.clusters[index].dominance() > TAKEOVER_MARGIN * self.dominant().dominance()
        {
            let (distance, former) = (self.clusters[index].distance, self.dominant);
            self.clusters[former].distance = distance;
            self.clusters[index].distance = self.usual_distance;
            self.dominant = index;
            self.version = self.version.wrapping_add(1);
        }
        if self.beats.is_multiple_of(FADE_BEATS) {
            for cluster in &mut self.clusters {
                // The floor keeps the counts out of the slow subnormal floats.
                cluster.recent = (cluster.recent * FADE).max(1e-6);
                cluster.on_time = (cluster.on_time * FADE).max(1e-6);
            }
        }
    }
}
