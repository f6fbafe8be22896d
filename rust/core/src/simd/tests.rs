use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

/// Every operation that an instruction set builds in its own way, on four packs.
struct Operations<'a>(&'a [f32], &'a mut Vec<f32>);

impl Job for Operations<'_> {
    fn run<S: Simd>(self, simd: S) {
        let packs @ [a, b, c, _] = [0, 1, 2, 3].map(|pack| Pack::load(simd, self.0, pack * LANES));
        let moved =
            [c.plus_product(a, b), Pack::energies_of_four(packs), a.running_sums(), a.pair_sums(b)];
        self.1.extend(moved.into_iter().flat_map(Pack::lanes));
        self.1.extend(a.sums_with(b));
        self.1.extend(Pack::largests(packs));
    }
}

fn results(values: &[f32], path: Path) -> Vec<f32> {
    let mut found = Vec::new();
    path.dispatch(Operations(values, &mut found));
    found
}

#[test]
fn the_operations_do_what_their_names_say() {
    let values: Vec<_> = (0..64_u8).map(f32::from).collect();
    let found = results(&values, Path::default());
    let (packs, sums) = found.as_chunks::<LANES>();
    let lanes = |value: fn(f32) -> f32| std::array::from_fn(|lane| value(lane as f32));
    let expected = [
        lanes(|at| at * (at + 16.0) + at + 32.0),
        lanes(|at| (0..4_u8).map(|next| (4.0 * at + f32::from(next)).powi(2)).sum()),
        lanes(|at| at * (at + 1.0) / 2.0),
        lanes(|at| 4.0 * at + 1.0),
    ];
    assert_eq!((packs, sums), (&expected[..], &[120.0, 376.0, 15.0, 31.0, 47.0, 63.0][..]));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_instruction_set_that_fuses_rounds_alike(values in prop::collection::vec(-127.0f32..127.0, 64)) {
        let (best, portable) = (results(&values, Path::default()), results(&values, Path::named("portable").unwrap()));
        for (_, path) in &Path::available()[1..] {
            prop_assert_eq!(best[0].to_bits(), values[0].mul_add(values[16], values[32]).to_bits());
            prop_assert_eq!(&results(&values, *path), &best);
        }
        for (fused, unfused) in best.iter().zip(portable) {
            prop_assert!((fused - unfused).abs() < 0.01);
        }
    }
}
