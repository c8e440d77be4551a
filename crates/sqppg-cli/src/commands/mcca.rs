use std::collections::HashSet;
use std::path::Path;

use sqppg_models::SparseMcca;

use super::Job;
use crate::Result;
use crate::args::Mcca;
use crate::input::{Input, Numbers, Samples, in_file};
use crate::report::{Details, Report, Scored};

pub fn mcca(args: Mcca) -> Result<u8> {
    let flags = &args.fit;
    let inputs: Vec<&Path> = args.views.iter().map(AsRef::as_ref).collect();
    let mut job = Job::begin_fit(flags, &inputs)?;
    let mut options = SparseMcca::new(args.components);
    (options.penalty, options.scale) = (flags.penalty(), !flags.no_scale);
    (options.shrinkage, options.folds) =
        (args.shrinkage.clone(), args.folds.unwrap_or(options.folds));
    let (fit, variables, scored) = if flags.covariance {
        let ([path], false) = (&args.views[..], args.sizes.is_empty()) else {
            return Err("--covariance takes one file, and --sizes to cut it into views".into());
        };
        let moments = Input::read(path, &flags.read.options())?.into_moments()?;
        let variables = moments.names.clone();
        job.read_start(variables.as_deref())?;
        let fit =
            options.fit_moments(moments, &args.sizes, &job.settings).map_err(in_file(path))?;
        (fit, variables, Scored::new(Samples::default(), None)?)
    } else {
        let (mut views, mut samples) =
            crate::views::read(&args.views, &flags.read.options(), &[], args.by_position)?;
        samples.annotate(flags)?;
        (options.groups, options.bootstrap) =
            (samples.groups(flags)?, flags.bootstrap.unwrap_or(0));
        let mut scored = Scored::new(samples, flags.colour_by.as_deref())?;
        let titles = titles(&views);
        let variables = variables(&views, &titles);
        job.read_start(variables.as_deref())?;
        let data =
            views.iter_mut().zip(titles).map(|(view, title)| Ok(view.take_data()?.titled(title)));
        let data = data.collect::<Result<Vec<_>>>()?;
        let fit = options.fit(&data, &job.settings)?;
        scored.profile = job.profile(&fit.model, &data)?;
        (fit, variables, scored)
    };
    job.finish(&Report { solution: &fit.solution, variables, details: Details::Mcca(&fit, scored) })
}

/// The files' stems, numbered if any repeat.
fn titles(views: &[Input]) -> Vec<String> {
    let stems: Vec<String> = views.iter().map(Input::stem).collect();
    if stems.iter().collect::<HashSet<_>>().len() == stems.len() {
        return stems;
    }
    stems.iter().zip(1..).map(|(stem, number)| format!("{stem} {number}")).collect()
}

/// The names of all the variables, if any view has names.
fn variables(views: &[Input], titles: &[String]) -> Option<Vec<String>> {
    let names = |(view, title): (&Input, &String)| {
        let count = match &view.numbers {
            Numbers::Dense(dense) => dense.columns(),
            Numbers::Sparse(sparse) => sparse.rows(),
        };
        view.variables
            .clone()
            .unwrap_or_else(|| (1..=count).map(|j| format!("{title} {j}")).collect())
    };
    views
        .iter()
        .any(|view| view.variables.is_some())
        .then(|| views.iter().zip(titles).flat_map(names).collect())
}
