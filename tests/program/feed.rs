//! The two ends of a hospital's network: monitors that dial bedside, and a record system that it charts to.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use chrono::{TimeDelta, Utc};

use crate::harness::*;

/// The pace of a real monitor.
const REPORT_EVERY: Duration = Duration::from_secs(1);

#[derive(Clone)]
struct Script {
    /// PV1-3 of each bed that it sends.
    beds: Vec<String>,
    /// From PID-3 on.
    patient: String,
    spo2_pct: u32,
    /// Alarm messages that have not been acknowledged yet.
    alarms: Vec<String>,
}

/// A monitor that dials again whenever it must, and stops when it is dropped.
pub struct Feed(Arc<Mutex<Script>>);

fn head(kind: &str, late_s: i64, bed: &str, patient: &str) -> String {
    let stamp = (Utc::now() - TimeDelta::seconds(late_s)).format("%Y%m%d%H%M%S");
    format!("MSH|^~\\&|MINDRAY||||{stamp}||ORU^{kind}|7|P|2.6\rPID|||{patient}\rPV1||I|{bed}\r")
}

/// `None` unless it is acknowledged.
fn send(line: &mut Option<BufReader<TcpStream>>, port: u16, message: &str) -> Option<()> {
    let dial = || {
        TcpStream::connect(("127.0.0.1", port))
            .ok()
            .map(BufReader::new)
    };
    let mut stream = line.take().or_else(dial)?;
    stream
        .get_mut()
        .write_all(format!("\x0b{message}\x1c\r").as_bytes())
        .ok()?;
    let mut answer = Vec::new();
    stream.read_until(0x1c, &mut answer).ok()?;
    answer.ends_with(&[0x1c]).then(|| *line = Some(stream))
}

impl Feed {
    pub fn start(port: u16, bed: &str, patient: &str, spo2_pct: u32) -> Self {
        let script = Arc::new(Mutex::new(Script {
            beds: vec![bed.into()],
            patient: patient.into(),
            spo2_pct,
            alarms: Vec::new(),
        }));
        let shared = Arc::downgrade(&script);
        thread::spawn(move || {
            let mut line = None;
            while let Some(script) = shared.upgrade() {
                let Script {
                    beds,
                    patient,
                    spo2_pct,
                    alarms,
                } = script.lock().unwrap().clone();
                for bed in &beds {
                    let row = format!("OBX||NM|150456^^MDC||{spo2_pct}|262688^^MDC\r");
                    send(&mut line, port, &(head("R01", 0, bed, &patient) + &row));
                }
                if alarms
                    .first()
                    .is_some_and(|first| send(&mut line, port, first).is_some())
                {
                    script.lock().unwrap().alarms.remove(0);
                }
                drop(script);
                thread::sleep(REPORT_EVERY);
            }
        });
        Self(script)
    }

    pub fn name(&self, patient: &str, spo2_pct: u32) {
        let mut script = self.0.lock().unwrap();
        script.patient = patient.into();
        script.spo2_pct = spo2_pct;
    }

    pub fn send_beds(&self, numbers: std::ops::RangeInclusive<u32>) {
        self.0.lock().unwrap().beds = numbers.map(|number| format!("ICU^^{number}")).collect();
    }

    /// Tells of the fibrillation alarm with this number, `late_s` after the change.
    pub fn fibrillation(&self, number: u32, phase: &str, late_s: i64) {
        let mut script = self.0.lock().unwrap();
        let link = match phase {
            "start" => String::new(),
            _ => format!("{}^start{number}", "|".repeat(26)),
        };
        let message = head("R40", late_s, &script.beds[0], &script.patient)
            + &format!(
                "OBR|1||{phase}{number}{link}\rOBX|1|ST|199806^^MDC|1|Vent Fib|||PH~SP\rOBX|3|ST|68481||{phase}\r"
            );
        script.alarms.push(message);
    }
}

/// One message that the record system has stored.
#[derive(Clone, Debug)]
pub struct Charted(String);

impl Charted {
    fn field(&self, is_segment: impl Fn(&str) -> bool, number: usize) -> Option<&str> {
        self.0
            .split('\r')
            .find(|line| is_segment(line))?
            .split('|')
            .nth(number)
    }

    fn value(&self, code: &str) -> Option<&str> {
        self.field(|line| line.starts_with("OBX") && line.contains(code), 5)
    }

    pub fn patient(&self) -> &str {
        let field = self.field(|line| line.starts_with("PID"), 3).unwrap();
        field.split('^').next().unwrap()
    }

    /// Of a message of numbers.
    pub fn spo2(&self) -> Option<&str> {
        self.0
            .contains("ORU^R01")
            .then(|| self.value("|NM|150456^"))?
    }

    /// Of a message of an alarm with this event.
    pub fn phase(&self, event: &str) -> Option<&str> {
        self.0.contains(event).then(|| self.value("|68481^"))?
    }

    pub fn alarm_id(&self) -> &str {
        let order = |number| self.field(|line| line.starts_with("OBR"), number);
        let id = order(29).or(order(3)).unwrap().trim_start_matches('^');
        id.split(['^', '&']).next().unwrap()
    }
}

/// It stores whatever it is sent.
pub struct Record {
    pub flags: String,
    messages: Arc<Mutex<Vec<Charted>>>,
}

impl Record {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let flags = format!(
            "--hl7 mllp://{} --send-every 1",
            listener.local_addr().unwrap()
        );
        let messages = Arc::<Mutex<Vec<Charted>>>::default();
        let shared = Arc::clone(&messages);
        let serve = move |mut stream: TcpStream| {
            for bytes in BufReader::new(stream.try_clone().unwrap())
                .split(0x1c)
                .map_while(Result::ok)
            {
                let message = text(&bytes);
                let Some(id) = message.split('|').nth(9) else {
                    return;
                };
                shared.lock().unwrap().push(Charted(message.clone()));
                let _ = write!(stream, "\x0bMSH|^~\\&|\rMSA|AA|{id}\r\x1c\r");
            }
        };
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let serve = serve.clone();
                thread::spawn(move || serve(stream));
            }
        });
        Self { flags, messages }
    }

    pub fn all(&self) -> Vec<Charted> {
        self.messages.lock().unwrap().clone()
    }

    /// The first message that passes the test.
    #[track_caller]
    pub fn gets(&self, test: impl Fn(&Charted) -> bool) -> Charted {
        until(|| {
            self.all()
                .into_iter()
                .find(&test)
                .ok_or_else(|| format!("{:#?}", self.all()))
        })
    }
}
