//! The rule that keeps `object_store` from asking a metadata service.
//!
//! It is tested alone, with no client behind it, so that a fault in it cannot send anything.

#[path = "../../src/input/credentials.rs"]
mod rule;

use rule::{Config, Provider, SignIn, overlay};

fn config(options: &str) -> Config {
    let pairs = options
        .split_whitespace()
        .map(|option| option.split_once('=').unwrap_or((option, "x")));
    pairs
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .collect()
}

#[test]
fn a_store_needs_credentials_or_leave_to_go_without() {
    use Provider::*;
    for (provider, options, expected) in [
        (Amazon, "", None),
        (
            Amazon,
            "aws_region aws_endpoint aws_role_arn aws_container_credentials_relative_uri",
            None,
        ),
        (
            Amazon,
            "aws_skip_signature=false instance_credentials=no",
            None,
        ),
        (
            Amazon,
            "aws_access_key_id aws_secret_access_key",
            Some(SignIn::Configured),
        ),
        (
            Amazon,
            "aws_web_identity_token_file aws_role_arn",
            Some(SignIn::Configured),
        ),
        (
            Amazon,
            "instance_credentials=TRUE",
            Some(SignIn::Configured),
        ),
        (Amazon, "aws_skip_signature=true", Some(SignIn::Anonymous)),
        (Google, "", None),
        (Google, "google_service_account", Some(SignIn::Configured)),
        (
            Azure,
            "azure_storage_account_name azure_storage_client_id",
            None,
        ),
        (Azure, "azure_storage_sas_key", Some(SignIn::Configured)),
    ] {
        assert_eq!(
            provider.sign_in(&config(options)).ok(),
            expected,
            "{provider:?} with {options}"
        );
    }
    let refusal = Amazon.sign_in(&Config::new()).unwrap_err();
    assert!(
        ["access_key_id", "skip_signature", "instance_credentials"]
            .iter()
            .all(|option| refusal.contains(option))
    );
}

#[test]
fn the_environment_cannot_defeat_explicit_options() {
    let environment =
        config("aws_access_key_id=old aws_session_token aws_endpoint_url_s3 aws_region=eu");
    let explicit = "aws_access_key_id=new aws_endpoint=here";
    assert_eq!(
        overlay(environment, config(explicit)),
        config(&format!("{explicit} aws_region=eu"))
    );
}
