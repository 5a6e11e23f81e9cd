//! Reproduces the results of Luo, Zhang and Small: Table I, the vowel, and both figures.
//!
//! `cargo run --release --example paper [FOLDER]` draws into FOLDER, or `target/paper`.

mod figure;
mod table;
mod vowel;

use std::error::Error;
use std::path::PathBuf;

use tdc_live::projector::{Covariance, Trajectory};
use tdc_live::series::{self, Contamination, Spread};

use table::{LEVELS_DB, MUS, NOISES, WINDOW};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> Outcome {
    let folder = std::env::args_os().nth(1).map_or("target/paper".into(), PathBuf::from);
    std::fs::create_dir_all(&folder)?;
    let clean = table::clean();
    print_table(&clean)?;
    print_bounds(&clean)?;
    print_dimensions(&clean)?;

    let noise = Contamination::White.noise(&clean, 0.0, 0);
    let mut panels = vec![table::add(&clean, &noise)];
    for mu in MUS {
        panels.push(table::projector(&panels[0], &noise, mu)?.apply(&panels[0])?);
    }
    let shown: Vec<&[f64]> = panels.iter().map(|values| &values[..1_000]).collect();
    figure::draw(&folder.join("rossler.svg"), "Rössler x with white noise at 0 dB", &shown)?;
    let panels = vowel::report()?;
    let shown: Vec<&[f64]> = panels.iter().map(|values| &values[3_000..5_000]).collect();
    figure::draw(&folder.join("vowel.svg"), "A synthetic vowel in noise at 0 dB", &shown)?;
    println!("\nThe figures are rossler.svg and vowel.svg in {}.", folder.display());
    Ok(())
}

fn print_table(clean: &[f64]) -> Outcome {
    println!("Table I: SNR in dB for the Rössler system, over ten samples of noise.\n");
    println!("| μ | noise | input | paper | ours, on Z | difference | after averaging |");
    println!("|---|---|---|---|---|---|---|");
    for cell in table::cells(clean)? {
        let table::Cell { mu, noise, input_db, published: (mean, spread), matrix, averaged } = cell;
        let difference = matrix.mean - mean;
        println!(
            "| {mu} | {noise:?} | {input_db} | {mean:.2} ± {spread:.2} | {matrix} | {difference:+.2} | {averaged} |"
        );
    }
    Ok(())
}

fn print_bounds(clean: &[f64]) -> Outcome {
    println!("\nAt μ = 1 and 0 dB, on Z: the appendix's bound, and the covariance form.\n");
    println!("| noise | bound | covariance form |\n|---|---|---|");
    let covariance = |values: &[f64]| Covariance::of(Trajectory::new(values, WINDOW)?);
    for kind in NOISES {
        let (mut bounds, mut reached) = (Vec::new(), Vec::new());
        for seed in table::SEEDS {
            let noise = kind.noise(clean, 0.0, seed);
            let (noisy, c_n) = (table::add(clean, &noise), covariance(&noise)?);
            bounds.push(series::snr_bound_db(&covariance(clean)?, &c_n, 1.0)?);
            let projector =
                tdc_live::projector::Projector::from_covariances(&covariance(&noisy)?, &c_n, 1.0)?;
            reached.push(series::matrix_snr_db(&projector, &noisy, clean)?);
        }
        println!("| {kind:?} | {} | {} |", Spread::from_iter(bounds), Spread::from_iter(reached));
    }
    Ok(())
}

fn print_dimensions(clean: &[f64]) -> Outcome {
    let dimension =
        |values: &[f64]| series::false_neighbours(values, WINDOW).map(|found| found.dimension);
    println!(
        "\nK by false nearest neighbours: {} without noise. The paper uses 5.\n",
        dimension(clean)?
    );
    println!("| noise | 20 dB | 10 dB | 0 dB |\n|---|---|---|---|");
    for kind in NOISES {
        print!("| {kind:?} |");
        for level in LEVELS_DB {
            print!(" {} |", dimension(&table::add(clean, &kind.noise(clean, level, 0)))?);
        }
        println!();
    }
    Ok(())
}
