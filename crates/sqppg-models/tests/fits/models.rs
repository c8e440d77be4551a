use sqppg::Matrix;
use sqppg_models::{Data, Model, Settings, Sparsity::Weight};

use crate::common::*;

fn named<'a>(table: &'a Matrix, names: &str) -> Data<'a> {
    Data::from(table).named(Some(names.split(' ').map(String::from).collect())).unwrap()
}

#[test]
fn columns_are_matched_by_name() {
    let table = table_d();
    let fit = pca(2, Weight(0.1)).fit(named(&table, "a b c"), &Settings::default()).unwrap();
    let (view, shuffled) =
        (&fit.model.views()[0], Matrix::from_fn(4, 4, |i, j| table[(i, [2, 0, 0, 1][j])]));
    assert_eq!(view.transform(&named(&shuffled, "c extra a b")).ok(), fit.scores);
    let refusal = |data: Data<'_>| view.transform(&data).unwrap_err().to_string();
    assert!(refusal(named(&table, "a x c")).ends_with("\"b\""));
    assert!(refusal(named(&shuffled, "c a a b")).contains("\"a\" repeats"));
    assert!(refusal((&shuffled).into()).contains("4 variables, but the model has 3"));
}

#[test]
fn the_stored_form_is_exact_versioned_and_checked() {
    let model = pca(2, Weight(0.5)).fit((&wine()).into(), &Settings::default()).unwrap().model;
    let text = model.to_json();
    assert_eq!(Model::from_json(&text).unwrap(), model);
    let refusal = |text: &str| Model::from_json(text).unwrap_err().to_string();
    assert!(refusal(&text.replace("\"version\":1", "\"version\":2")).contains("version 2"));
    assert!(refusal(&text.replace("\"means\":[", "\"means\":[0,")).contains("damaged"));
    assert!(refusal(&text[..text.len() / 2]).contains("not a model"));
}

#[test]
fn version_one_stays_readable() {
    let text = r#"{"format":"sqppg-model","version":1,"kind":"spca","weight":0.5,"centred":true,
        "views":[{"title":null,"variables":["a","b"],"means":[1,2],"scales":[2,4],"loadings":[[0.6],[0.8]]}]}"#;
    let scores = Model::from_json(text).unwrap().views()[0]
        .transform(&(&Matrix::from_rows(&[[3.0, 10.0]])).into());
    assert_close(scores.unwrap().values(), &[2.2], 1e-15);
}

#[test]
fn a_profile_has_the_correlations_of_the_strongest_variables() {
    let table = wine();
    let fit = checked_pca(&pca(2, Weight(0.5)), &table, &Settings::default());
    let expected = covariance(&joined(&[table.clone(), fit.scores.unwrap()]), true);
    for data in [Data::from(&table), as_sparse(&table)] {
        let profile = fit.model.profile(&[data], 2).unwrap();
        for (k, &variable) in profile.variables.iter().enumerate() {
            let loadings = fit.solution.x.column(k);
            assert!(loadings.iter().all(|other| other.abs() <= loadings[variable]));
            let found = [0, 1].map(|component| profile.correlations[(k, component)]);
            assert_close(&found, &[expected[(variable, 13)], expected[(variable, 14)]], 1e-12);
        }
        assert_close(&[profile.score_correlations[0][(0, 1)]], &[expected[(13, 14)]], 1e-12);
        let between = expected[(profile.variables[0], profile.variables[1])];
        assert_close(
            covariance(&profile.values, false).values(),
            &[1.0, between, between, 1.0],
            1e-12,
        );
    }
}
