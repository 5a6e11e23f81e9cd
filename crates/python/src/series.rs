//! Measured time series.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use tdc_live::Error;
use tdc_live::projector::{Covariance, Projector, Trajectory};
use tdc_live::series::{self, Embedding, Method, Noise};

use crate::boundary::{on_thread, refused};

type Input<'py> = PyReadonlyArray1<'py, f64>;
type Output<'py> = Bound<'py, PyArray1<f64>>;
/// The fields of an [`Embedding`].
type Fields = (usize, usize, usize, f64);
/// Before and after: a mean and a deviation.
type Snr = [(f64, Option<f64>); 2];

fn fields(it: Embedding) -> Fields {
    (it.dimension, it.delay, it.theiler_window, it.false_share)
}

/// A copy, since the work may outlive the call.
fn copied(values: &Bound<PyAny>) -> PyResult<Vec<f64>> {
    Ok(values.extract::<Input>()?.to_vec()?)
}

/// A record of noise, whether it is paired with the series, and the number of surrogates.
#[derive(FromPyObject)]
pub struct Record(#[pyo3(from_py_with = copied)] Vec<f64>, bool, Option<usize>);

fn known(record: &Option<Record>) -> Noise<'_> {
    match record {
        None => Noise::Unknown,
        Some(Record(values, true, _)) => Noise::Paired(values),
        Some(Record(values, _, Some(count))) => Noise::Surrogates(values, *count),
        Some(Record(values, ..)) => Noise::Record(values),
    }
}

#[pyfunction]
pub fn clean_series<'py>(
    py: Python<'py>,
    #[pyo3(from_py_with = copied)] values: Vec<f64>,
    window: usize,
    mu: f64,
    dimension: Option<usize>,
    record: Option<Record>,
) -> PyResult<(Output<'py>, Option<Fields>, Option<Snr>)> {
    let method = if mu == 0.0 { Method::LeastSquares(dimension) } else { Method::Constrained(mu) };
    let cleaned = on_thread(py, move || series::clean(&values, window, method, known(&record)))?;
    let snr = cleaned.snr_db.map(|both| both.map(|it| (it.mean, it.deviation)));
    Ok((cleaned.values.into_pyarray(py), cleaned.embedding.map(fields), snr))
}

/// H, row by row.
#[pyfunction]
pub fn projector<'py>(
    py: Python<'py>,
    #[pyo3(from_py_with = copied)] values: Vec<f64>,
    window: usize,
    mu: f64,
    dimension: Option<usize>,
    record: Option<Record>,
) -> PyResult<Output<'py>> {
    let entries = on_thread(py, move || {
        let (noisy, of) = (Trajectory::new(&values, window)?, |it| Trajectory::new(it, window));
        let projector = match known(&record) {
            _ if mu == 0.0 => {
                let found = || series::false_neighbours(&values, window).map(|it| it.dimension);
                Projector::least_squares(&Covariance::of(noisy)?, dimension.map_or_else(found, Ok)?)
            }
            Noise::Paired(noise) => Projector::general(noisy, of(noise)?, mu),
            Noise::Record(noise) => Projector::from_covariances(
                &Covariance::of(noisy)?,
                &Covariance::of(of(noise)?)?,
                mu,
            ),
            _ => Err(Error::UnknownNoise),
        }?;
        Ok(Vec::from_iter(
            (0..window * window).filter_map(|at| projector.get(at / window, at % window)),
        ))
    })?;
    Ok(entries.into_pyarray(py))
}

#[pyfunction]
pub fn false_neighbours(
    py: Python,
    #[pyo3(from_py_with = copied)] values: Vec<f64>,
    window: usize,
) -> PyResult<Fields> {
    on_thread(py, move || series::false_neighbours(&values, window)).map(fields)
}

#[pyfunction]
pub fn rossler(py: Python<'_>, len: usize) -> PyResult<Output<'_>> {
    Ok(on_thread(py, move || Ok(series::rossler(len)))?.into_pyarray(py))
}

#[pyfunction]
pub fn snr_db(clean: Input, estimate: Input) -> PyResult<f64> {
    series::snr_db(clean.as_slice()?, estimate.as_slice()?).map_err(refused)
}

#[pyclass(frozen)]
pub struct Surrogates(Arc<series::Surrogates>);

#[pymethods]
impl Surrogates {
    #[new]
    fn new(py: Python, #[pyo3(from_py_with = copied)] record: Vec<f64>) -> PyResult<Self> {
        on_thread(py, move || series::Surrogates::new(&record).map(Arc::new)).map(Self)
    }

    fn radius(&self) -> f64 {
        self.0.radius()
    }

    fn generate<'py>(&self, py: Python<'py>, len: usize, seed: u64) -> PyResult<Output<'py>> {
        let surrogates = Arc::clone(&self.0);
        Ok(on_thread(py, move || Ok(surrogates.generate(len, seed)))?.into_pyarray(py))
    }
}
