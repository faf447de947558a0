//! `ProgramService`.

use std::io::{self, ErrorKind};

use tactus_proto::v1;
use tactus_proto::v1::program_service_server::ProgramService;
use tactus_proto::v1::upload_program_request::Part;
use tokio::task::block_in_place;
use tonic::{Code, Request, Response, Status, Streaming};

use super::{Answer, Api};

#[tonic::async_trait]
impl ProgramService for Api {
    async fn upload_program(
        &self,
        request: Request<Streaming<v1::UploadProgramRequest>>,
    ) -> Answer<v1::UploadProgramResponse> {
        let mut parts = request.into_inner();
        let Some(Part::Begin(v1::upload_program_request::Begin { name })) = next(&mut parts).await? else {
            return Err(Status::invalid_argument("an upload must open with `begin`"));
        };
        let explain = |error| program_error(&name, &error);
        let mut upload = block_in_place(|| self.programs.begin(&name)).map_err(explain)?;
        loop {
            match next(&mut parts).await? {
                Some(Part::File(file)) => upload.writer.begin_file(file.path).map_err(explain)?,
                Some(Part::Data(bytes)) => block_in_place(|| upload.writer.write(&bytes)).map_err(explain)?,
                Some(Part::End(_)) => break,
                Some(Part::Begin(_)) | None => {
                    return Err(Status::invalid_argument("an upload must close with `end`"));
                }
            }
        }
        let bundle = block_in_place(|| self.programs.finish(upload, self.new_id())).map_err(explain)?;
        let files =
            bundle.files().map(|(path, size_bytes)| v1::ProgramFile { path: path.into(), size_bytes });
        let program = v1::Program { name, revision: bundle.revision(), files: files.collect() };
        Ok(Response::new(v1::UploadProgramResponse { program: Some(program) }))
    }
}

async fn next(parts: &mut Streaming<v1::UploadProgramRequest>) -> Result<Option<Part>, Status> {
    let unknown = || Status::invalid_argument("a part of the upload is empty, or of an unknown kind");
    parts.message().await?.map(|request| request.part.ok_or_else(unknown)).transpose()
}

pub(super) fn program_error(name: &str, error: &io::Error) -> Status {
    let code = match error.kind() {
        ErrorKind::NotFound => return Status::not_found(format!("there is no program `{name}`")),
        ErrorKind::InvalidInput => Code::InvalidArgument,
        ErrorKind::InvalidData => Code::DataLoss,
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            Code::ResourceExhausted
        }
        _ => Code::Internal,
    };
    Status::new(code, format!("program `{name}`: {error}"))
}
