//! Table I: three constraints, three noises and three levels.

use tdc_live::Error;
use tdc_live::projector::{Covariance, Projector, Trajectory};
use tdc_live::series::{self, Contamination, Spread};

pub const WINDOW: usize = 20;
const DIMENSION: usize = 5;
pub const SEEDS: std::ops::Range<u64> = 0..10;
pub const MUS: [f64; 3] = [0.0, 0.5, 1.0];
pub const NOISES: [Contamination; 3] =
    [Contamination::White, Contamination::Coloured, Contamination::Multiplicative];
pub const LEVELS_DB: [f64; 3] = [20.0, 10.0, 0.0];

/// Mean and spread in dB, by μ, noise and level, as Luo, Zhang and Small published them.
const PUBLISHED: [[[(f64, f64); 3]; 3]; 3] = [
    [
        [(25.50, 0.09), (15.95, 0.11), (5.88, 0.06)],
        [(20.92, 0.05), (10.89, 0.04), (0.87, 0.04)],
        [(21.11, 0.10), (11.14, 0.09), (1.16, 0.10)],
    ],
    [
        [(25.80, 0.10), (17.74, 0.15), (9.71, 0.10)],
        [(21.07, 0.05), (11.64, 0.06), (3.12, 0.08)],
        [(23.23, 0.24), (14.42, 0.23), (6.97, 0.22)],
    ],
    [
        [(26.27, 0.11), (18.29, 0.16), (10.10, 0.09)],
        [(21.17, 0.05), (11.89, 0.07), (4.15, 0.09)],
        [(24.44, 0.34), (16.12, 0.32), (9.56, 0.33)],
    ],
];

#[derive(Debug)]
pub struct Cell {
    pub mu: f64,
    pub noise: Contamination,
    pub input_db: f64,
    pub published: (f64, f64),
    /// Z against D, which is what the published figures match.
    pub matrix: Spread,
    pub averaged: Spread,
}

pub fn clean() -> Vec<f64> {
    series::rossler(9_000)
}

pub fn add(clean: &[f64], noise: &[f64]) -> Vec<f64> {
    clean.iter().zip(noise).map(|(d, n)| d + n).collect()
}

pub fn projector(noisy: &[f64], noise: &[f64], mu: f64) -> Result<Projector, Error> {
    let noisy = Trajectory::new(noisy, WINDOW)?;
    if mu == 0.0 {
        Projector::least_squares(&Covariance::of(noisy)?, DIMENSION)
    } else {
        Projector::general(noisy, Trajectory::new(noise, WINDOW)?, mu)
    }
}

pub fn cells(clean: &[f64]) -> Result<Vec<Cell>, Error> {
    let mut cells = Vec::new();
    for (mu, by_noise) in MUS.into_iter().zip(PUBLISHED) {
        for (kind, by_level) in NOISES.into_iter().zip(by_noise) {
            for (input_db, published) in LEVELS_DB.into_iter().zip(by_level) {
                let (mut matrix, mut averaged) = (Vec::new(), Vec::new());
                for seed in SEEDS {
                    let noise = kind.noise(clean, input_db, seed);
                    let noisy = add(clean, &noise);
                    let projector = projector(&noisy, &noise, mu)?;
                    matrix.push(series::matrix_snr_db(&projector, &noisy, clean)?);
                    averaged.push(series::snr_db(clean, &projector.apply(&noisy)?)?);
                }
                let [matrix, averaged] = [matrix, averaged].map(Spread::from_iter);
                cells.push(Cell { mu, noise: kind, input_db, published, matrix, averaged });
            }
        }
    }
    Ok(cells)
}

#[test]
fn all_27_cells_are_the_papers_and_averaging_improves_each() {
    let cells = cells(&clean()).unwrap();
    assert_eq!(cells.len(), 27);
    for cell in cells {
        let (mean, spread) = cell.published;
        assert!((cell.matrix.mean - mean).abs() <= spread.max(0.3), "{cell:?}");
        assert!(cell.averaged.mean > cell.matrix.mean, "{cell:?}");
    }
}
