using System.Security.Cryptography;
using System.Text;
using Belfry.Apps;
using Tutoring.Hosting;
using Tutoring.Model;
using Tutoring.Storage;

namespace Tutoring.SignIn;

/// <summary>The secrets that teachers and supervisors sign in with. A role that has none is open to everyone.</summary>
internal sealed class StaffSecrets(Dictionary<Role, byte[]> hashes)
{
    /// <summary><see cref="GuessLimit"/> slows each address, but not someone who has many.</summary>
    public const int MinLength = 12;

    /// <summary>Takes the operator's secrets. In place of a missing one it makes one, shows it this once, and stores only its hash.</summary>
    public static async Task<StaffSecrets> LoadAsync(IStore store, Settings settings)
    {
        Dictionary<Role, byte[]> hashes = [];
        if (!settings.IsOpen)
        {
            hashes[Role.Teacher] = settings.TeacherSecret is { } teachers ? Hash(teachers) : await KeepAsync(store, Role.Teacher);
            hashes[Role.Supervisor] = settings.SupervisorSecret is { } supervisors ? Hash(supervisors) : await KeepAsync(store, Role.Supervisor);
        }

        return new StaffSecrets(hashes);
    }

    public bool IsNeededBy(Role role) => hashes.ContainsKey(role);

    public bool Admit(Role role, string? secret) => CryptographicOperations.FixedTimeEquals(hashes[role], Hash(secret ?? ""));

    private static async Task<byte[]> KeepAsync(IStore store, Role role)
    {
        var secret = RandomNumberGenerator.GetString("abcdefghjkmnpqrstuvwxyz23456789", 20);
        var hash = Convert.ToHexString(Hash(secret));
        var kept = await store.KeepSecretAsync(role.Name(), hash);
        if (kept == hash)
        {
            Console.WriteLine($"The {role.Name()} secret, shown only this once: {secret}");
        }

        return Convert.FromHexString(kept);
    }

    private static byte[] Hash(string secret) => SHA256.HashData(Encoding.UTF8.GetBytes(PastedSecret.Trim(secret, MinLength)));
}
