namespace Tutoring.Hosting;

/// <summary>What the command line asks for. <see cref="ServeCommand"/> describes each.</summary>
internal sealed class Settings
{
    public required string Urls { get; init; }

    public required string DataFolder { get; init; }

    public required string? Redis { get; init; }

    public required bool IsOpen { get; init; }

    public required bool IsBehindProxy { get; init; }

    public required TimeSpan Grace { get; init; }

    public required string? TeacherSecret { get; init; }

    public required string? SupervisorSecret { get; init; }
}
