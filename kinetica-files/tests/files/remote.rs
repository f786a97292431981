//! Servers that the tests start on loopback: `moto` for S3, and a plain web server.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use kinetica_files::{ErrorKind, Format, Output, Setting, SourceBuilder};
use object_store::ObjectStoreExt;
use object_store::aws::AmazonS3Builder;

use crate::publishing::ids;
use crate::support::{auto, gzip, load, numbered, rows, skipped};
use crate::typed::{parquet, table};

const SECRET: &str = "s3cr3t-for-tests";

struct Moto {
    server: Child,
    address: String,
}

impl Moto {
    fn start() -> Option<Self> {
        let server = Command::new(std::env::var_os("KINETICA_TEST_PYTHON")?)
            .args(["-m", "moto.server", "-H", "127.0.0.1", "-p", "0"])
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut moto = Self {
            server,
            address: String::new(),
        };
        let mut log = BufReader::new(moto.server.stderr.take().unwrap())
            .lines()
            .map_while(Result::ok);
        let port = log.find_map(|line| {
            Some(
                line.split_once("http://127.0.0.1:")?
                    .1
                    .chars()
                    .take_while(char::is_ascii_digit)
                    .collect::<String>(),
            )
        });
        moto.address = format!(
            "127.0.0.1:{}",
            port.expect("moto did not start; is it installed?")
        );
        std::thread::spawn(move || log.count());
        Some(moto)
    }

    fn put(&self, path: &str, body: &[u8]) {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let headers = format!(
            "Host: {}\r\nContent-Type: application/octet-stream\r\nContent-Length: {}",
            self.address,
            body.len()
        );
        write!(
            stream,
            "PUT /{path} HTTP/1.1\r\n{headers}\r\nConnection: close\r\n\r\n"
        )
        .unwrap();
        stream.write_all(body).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.starts_with("HTTP/1.1 200"), "{reply}");
    }

    /// Unlike a new object, a replacement takes a signed request.
    async fn replace(&self, key: &str, text: &'static str) {
        let store = AmazonS3Builder::new()
            .with_endpoint(format!("http://{}", self.address))
            .with_allow_http(true)
            .with_bucket_name("trips")
            .with_access_key_id("tests")
            .with_secret_access_key(SECRET);
        store
            .build()
            .unwrap()
            .put(&key.into(), text.into())
            .await
            .unwrap();
    }

    fn source(&self, url: &str) -> SourceBuilder {
        auto()
            .input(url)
            .store_option("endpoint", format!("http://{}", self.address))
            .store_option("region", "us-east-1")
            .store_option("access_key_id", "tests")
            .store_option("secret_access_key", SECRET)
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        self.server.kill().ok();
        self.server.wait().ok();
    }
}

/// Runs on a runtime's only thread, which the reader must neither need nor upset.
#[tokio::test]
async fn s3_objects_read_like_files() {
    let Some(moto) = Moto::start() else {
        return skipped("s3_objects_read_like_files", "KINETICA_TEST_PYTHON");
    };
    moto.put("trips", b"");
    moto.put("trips/csv/", b"");
    moto.put("trips/csv/_SUCCESS", b"");
    moto.put("trips/csv/city=Rome/", b"");
    moto.put("trips/csv/city=Rome/b.csv.gz", &gzip(b"n\n2\n"));
    moto.put("trips/csv/city=New%2520York/a.csv", b"n\n1\n");
    moto.put("trips/csv-old/a.csv", b"n\n9\n");
    moto.put("trips/big%20file.csv", numbered(50_000).as_bytes());
    moto.put("trips/t.parquet", &parquet(&table(30)));

    for url in [
        "s3://trips/csv",
        "s3://trips/csv/",
        "s3a://trips/csv/city=*/?.csv*",
    ] {
        assert_eq!(
            load(moto.source(url)).unwrap().rows,
            ["1|New York", "2|Rome"],
            "{url}"
        );
    }
    assert_eq!(
        load(moto.source("s3://trips/t.parquet")).unwrap().rows,
        rows(&table(30))
    );
    let big = load(moto.source("s3://trips/big file.csv")).unwrap();
    assert_eq!(
        (big.rows.len(), big.rows[49_999].as_str()),
        (50_000, "49999|name 49999")
    );
    assert!(!format!("{:?} {:?}", big.source, moto.source("s3://trips")).contains(SECRET));

    let source = moto.source("s3://trips/csv-old/a.csv").open().unwrap();
    let fingerprint = || {
        moto.source("s3://trips/csv-old/a.csv")
            .open()
            .unwrap()
            .fingerprint()
            .unwrap()
    };
    let before = fingerprint();
    assert_eq!(fingerprint(), before);
    moto.replace("csv-old/a.csv", "n\n8\n").await;
    assert_ne!(fingerprint(), before);
    assert_eq!(
        source.read().find_map(Result::err).unwrap().kind(),
        ErrorKind::Changed
    );

    for url in ["s3://trips/nothing", "s3://trips/*.json"] {
        let error = moto.source(url).open().unwrap_err();
        assert_eq!(
            (error.kind(), error.file()),
            (ErrorKind::NotFound, Some(url))
        );
    }
    let misspelt = moto
        .source("s3://trips/csv")
        .store_option("regoin", "x")
        .open()
        .unwrap_err();
    assert!(
        misspelt.setting() == Some(Setting::StoreOption) && misspelt.to_string().contains("regoin")
    );
}

/// Answers one request with `reply`, and returns a URL that holds secrets.
fn serve_once(reply: &'static str) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!(
        "http://user:{SECRET}@{}/t.csv?token={SECRET}",
        listener.local_addr().unwrap()
    );
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        let request: Vec<String> = BufReader::new(&stream)
            .lines()
            .map_while(Result::ok)
            .take_while(|line| !line.is_empty())
            .collect();
        assert!(
            request[0].starts_with(&format!("GET /t.csv?token={SECRET} ")),
            "{request:?}"
        );
        stream.write_all(reply.as_bytes()).unwrap();
    });
    url
}

#[test]
fn a_web_download_is_whole_and_shows_no_secret() {
    let loaded = load(auto().input(serve_once(
        "HTTP/1.1 200 OK\r\nContent-Length: 8\r\n\r\na,b\n1,2\n",
    )))
    .unwrap();
    assert_eq!(loaded.rows, ["1|2"]);
    assert!(!format!("{loaded:?}").contains(SECRET));
    for reply in [
        "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\na,b\n1,2\n",
        "HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n",
    ] {
        let error = auto().input(serve_once(reply)).open().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Io);
        assert!(
            error.file().unwrap().ends_with("/t.csv")
                && !format!("{error} {error:?}").contains(SECRET),
            "{error}"
        );
    }
}

#[test]
fn s3_objects_appear_whole_and_are_replaced_only_when_asked() {
    let Some(moto) = Moto::start() else {
        return skipped("s3_objects_appear_whole", "KINETICA_TEST_PYTHON");
    };
    moto.put("trips", b"");
    let output = |format| {
        Output::new(format)
            .part_rows(2)
            .store_option("endpoint", format!("http://{}", moto.address))
            .store_option("region", "us-east-1")
            .store_option("access_key_id", "tests")
            .store_option("secret_access_key", SECRET)
    };
    for url in ["s3://trips/one.csv", "s3://trips/parts/"] {
        let start = |overwrite, range| {
            let (output, schema) = (output(Format::Csv).overwrite(overwrite), ids(0..0).schema());
            let mut writer = match url.ends_with('/') {
                true => output.directory(url, schema)?,
                false => output.file(url, schema)?,
            };
            writer.write(&ids(range)).map(|()| writer)
        };
        let stored = || load(moto.source(url)).map(|loaded| loaded.rows);
        let first = start(false, 0..5).unwrap();
        assert_eq!(stored().unwrap_err().kind(), ErrorKind::NotFound);
        first.finish().unwrap();
        assert_eq!(start(false, 7..9).unwrap_err().kind(), ErrorKind::Exists);
        drop(start(true, 7..12).unwrap());
        assert_eq!(stored().unwrap(), rows(&ids(0..5)));
        start(true, 7..9).unwrap().finish().unwrap();
        assert_eq!(stored().unwrap(), rows(&ids(7..9)));
    }
    let everything = output(Format::Csv)
        .overwrite(true)
        .check_directory("s3://trips");
    assert!(
        everything
            .unwrap_err()
            .to_string()
            .contains("which is no part")
    );
    let missing = output(Format::Csv).file("s3://absent/a.csv", ids(0..0).schema());
    assert!(missing.unwrap_err().to_string().contains("no such bucket"));

    // More than one request's worth.
    let (url, many) = ("s3://trips/large.arrow", ids(0..4_500_000));
    let mut writer = output(Format::Arrow).file(url, many.schema()).unwrap();
    writer.write(&many).unwrap();
    assert_eq!(writer.finish().unwrap().files(), [url]);
    let mut done = 0;
    for chunk in moto.source(url).open().unwrap().read() {
        let batch = chunk.unwrap().batch().clone();
        assert_eq!(
            batch.columns(),
            many.slice(done, batch.num_rows()).columns()
        );
        done += batch.num_rows();
    }
    assert_eq!(done, many.num_rows());
}
