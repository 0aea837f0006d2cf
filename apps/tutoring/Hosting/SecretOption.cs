using System.CommandLine;
using Belfry.Apps;
using Tutoring.Model;
using Tutoring.SignIn;

namespace Tutoring.Hosting;

/// <summary>A staff secret: a flag, or else an environment variable, which other users of the machine cannot see.</summary>
internal sealed class SecretOption : Option<string?>
{
    private readonly string _variable;

    public SecretOption(Role role)
        : base($"--{role.Name()}-secret")
    {
        _variable = $"TUTORING_{role.Name().ToUpperInvariant()}_SECRET";
        Description = $"What {role.Name()}s sign in with. Also {_variable}.";
    }

    /// <exception cref="StartupException">It is too short.</exception>
    public string? Read(ParseResult arguments)
    {
        var secret = arguments.GetValue(this) ?? Environment.GetEnvironmentVariable(_variable);
        return secret?.Length < StaffSecrets.MinLength
            ? throw new StartupException($"{Name} must have at least {StaffSecrets.MinLength} characters.")
            : secret;
    }
}
